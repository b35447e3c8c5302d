import { describeValue } from '../codec/kinds';
import { Firestore, ModelError, type ModelClass } from '../index';

const DEFAULT_CONNECTION = 'default';

const repositoryTokens = new WeakMap<ModelClass, Map<string, symbol>>();
const labelUses = new Map<string, number>();

/** The token of a connection's `Firestore`. For the unnamed connection it is the class itself. */
export function getFirestoreToken(connection?: string): typeof Firestore | string {
  const name = connectionName(connection);
  return name === DEFAULT_CONNECTION ? Firestore : `Firestore:${name}`;
}

/**
 * The token of a model's repository on a connection.
 *
 * @example
 * Test.createTestingModule({ imports: [AppModule] }).overrideProvider(getRepositoryToken(Book)).useValue(fake);
 */
export function getRepositoryToken(model: ModelClass, connection?: string): symbol {
  if (typeof model !== 'function') {
    const hint = model === undefined ? ' If it is imported, look for a circular import.' : '';
    throw new ModelError(`A repository is named by its model's class, not by ${describeValue(model)}.${hint}`);
  }
  const name = connectionName(connection);
  const tokens = repositoryTokens.get(model) ?? new Map<string, symbol>();
  const token = tokens.get(name) ?? uniqueToken(`${model.name}Repository${connection ? `:${name}` : ''}`);
  repositoryTokens.set(model, tokens.set(name, token));
  return token;
}

/** A symbol whose description is unique too: Nest 10 takes dynamic modules that print alike for one and the same. */
export function uniqueToken(label: string): symbol {
  const uses = (labelUses.get(label) ?? 0) + 1;
  labelUses.set(label, uses);
  return Symbol(uses === 1 ? label : `${label}#${uses}`);
}

/** A connection's name, which for the unnamed one is `default`. */
export function connectionName(connection: unknown = DEFAULT_CONNECTION): string {
  if (typeof connection === 'string' && connection !== '') return connection;
  const found = connection === '' ? 'an empty one' : describeValue(connection);
  throw new ModelError(`A connection's name must be a string, not ${found}. Leave it out for the default connection.`);
}
