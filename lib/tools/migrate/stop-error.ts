import { messageOf } from '../../codec/kinds';
import { KindlingError } from '../../errors';
import { pathOfName } from '../../values/resource-path';

/** The error of a migration that cannot get past one document. `cause` is what `up` threw, or what the server said. */
export function stoppedAt(migration: string, name: string, cause: unknown): KindlingError {
  const document = pathOfName(name);
  const reason = messageOf(cause).replace(/\.$/, '');
  const message = `The migration "${migration}" stopped at ${document}: ${reason}. Mend the cause and run it again: no document is changed twice.`;
  return Object.assign(new KindlingError(message, { cause }), { document });
}
