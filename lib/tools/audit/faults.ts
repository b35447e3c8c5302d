import { messageOf } from '../../codec/kinds';
import { Reader } from '../../codec/reader';
import type { ValueCodec } from '../../codec/value-codec';
import { DecodeError, KindlingError, ValidationError } from '../../errors';
import type { Scope } from '../../scope/scope';
import { pathOfName } from '../../values/resource-path';
import type { WireDocument } from '../../values/wire';
import type { Finding, Occurrence } from './findings';

type FaultKind = NonNullable<Finding['kind']>;

const REMEDIES: Record<FaultKind, string> = {
  keyNotFound: 'Change the model (optional, or a default), or fill the field in with a migration.',
  valueNotFound: 'Change the model (@ExplicitNull, or optional), or replace the nulls with a migration.',
  typeMismatch: "Change the field's type in the model (a codec can read both), or convert the values with a migration.",
  dataCorrupted: 'Change the model so that it takes these values, or correct them with a migration.',
  validation: 'Loosen the rule in the model, or correct the values with a migration.',
};

/** One step of a path as errors write it: an index, a name in backticks, or a plain name. */
const STEP = /\[\d+\]|`(?:\\.|[^`\\])*`|[^.[]+/gs;

/** Why a document cannot be read, or else which rules it breaks. No hook runs. */
export async function faultsOf({ mapping, template }: Scope<unknown>, document: WireDocument): Promise<Occurrence[]> {
  const { mapper, shape } = mapping;
  const faultAt = (path: string, kind: FaultKind, message: string): Occurrence => ({
    path: generalPath(shape.root, path),
    kind,
    // A decoder's message ends with a remedy of its own, which knows only of the model.
    remedy: `${message.replace(/; make it optional.*|\.$/, '')}. ${REMEDIES[kind]}`,
  });
  try {
    if (mapper?.lenient) {
      // The faults that `strict: false` forgives are the ones that its user needs to hear of.
      const reader = new Reader();
      mapper.root.decodeFields(document.fields ?? {}, reader);
      reader.finish(shape.subject, pathOfName(document.name));
    }
    const item = mapping.decode(document, undefined, { template });
    await (mapper
      ? mapper.validator?.checkModel(item as object, shape.subject, false, 'read')
      : mapping.verify?.(item));
    return [];
  } catch (error) {
    if (error instanceof DecodeError)
      return error.issues.map(({ path, kind, message }) => faultAt(path, kind, message));
    if (error instanceof ValidationError)
      return error.issues.map(({ path, message }) => faultAt(path, 'validation', message));
    // A rule that could not reach the server, for one, says nothing about the document.
    if (error instanceof KindlingError) throw error;
    return [faultAt('', 'validation', `Checking the document threw: ${messageOf(error)}`)];
  }
}

/** A path with `[]` for each index and `*` for each key of a record, so that like faults are counted together. */
function generalPath(root: ValueCodec, path: string): string {
  let codec: ValueCodec | undefined = root;
  let general = '';
  for (const step of path.match(STEP) ?? []) {
    if (step.startsWith('[')) {
      general += '[]';
      codec = codec?.element;
    } else {
      general += `${general === '' ? '' : '.'}${codec?.entry ? '*' : step}`;
      codec = codec?.entry ?? codec?.members?.byProperty(step)?.codec;
    }
  }
  return general;
}
