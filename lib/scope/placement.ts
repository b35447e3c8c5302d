import { valueUnder } from '../codec/kinds';
import { EncodeError, ModelError } from '../errors';
import type { Mapper } from '../model/mapper';
import { ownValue } from '../values/foreign';
import { Ref } from '../values/ref';
import { fullName, lastId, parentOf, pathOfName, splitName } from '../values/resource-path';
import type { Fault, Scope } from './scope';

// Which document a model, or data for one, is written to.

export const encodeFault: Fault = (message) => new EncodeError(message);

/** The values that some data gives to path parameters, with the property that holds each. */
function paramsOf<Item>(
  scope: Scope<Item>,
  mapper: Mapper,
  data: unknown,
): Map<string, { property: string; value: string }> {
  const given = new Map<string, { property: string; value: string }>();
  for (const { metadata } of mapper.classes) {
    for (const [property, param] of metadata.params) {
      const value = valueUnder(data, property);
      if (value != null) given.set(param, { property, value: scope.resolveId(value, encodeFault) });
    }
  }
  return given;
}

/** The collection for some data, whose path parameters fill in those that are not bound and must agree with the rest. */
export function collectionFor<Item>(scope: Scope<Item>, data: unknown, boundWins = false): string {
  const { mapper } = scope.mapping;
  if (!mapper?.hasParams) return scope.collectionPath();
  const given = paramsOf(scope, mapper, data);
  const path = scope.collectionPath((param) => given.get(param)?.value);
  const actual = mapper.paramsIn(path, scope.template);
  for (const [param, { property, value }] of boundWins ? [] : given) {
    if ((actual.get(param) ?? value) === value) continue;
    const message = `Cannot write ${mapper.subject} to ${path}: its ${property} is "${value}", but the repository is bound to "${actual.get(param)}".`;
    throw new EncodeError(message, { path: property });
  }
  return path;
}

/** The name that a new model's own id gives it in a collection; undefined if it has no id. */
export function nameFromId<Item>(
  scope: Scope<Item>,
  database: string,
  collection: string,
  model: object,
): string | undefined {
  const { idProperty, subject } = scope.mapping.shape;
  const id = idProperty === undefined ? undefined : ownValue((model as Record<string, unknown>)[idProperty], database);
  if (id == null) return undefined;
  if (!(id instanceof Ref)) return fullName(database, `${collection}/${scope.resolveId(id, encodeFault)}`);
  if (parentOf(id.path) === collection && (id.database ?? database) === database) return fullName(database, id.path);
  throw new EncodeError(
    `Cannot write ${subject} to ${collection}: its ${idProperty} points to ${id.path}, which is elsewhere.`,
    { path: idProperty },
  );
}

/** Refuses something that was read from a place that the scope does not cover. */
export function checkBelongs<Item>(scope: Scope<Item>, database: string, name: string): void {
  if (scope.contains(database, name)) return;
  const where = splitName(name)?.database === database ? pathOfName(name) : name;
  throw new ModelError(
    `This ${scope.mapping.shape.subject} was read from ${where}, which is not in this repository. To copy it here, use set(id, model).`,
  );
}

/** Refuses a stored model whose id or path parameters no longer say where it is. */
export function checkUnmoved<Item>(scope: Scope<Item>, mapper: Mapper, model: object, name: string): void {
  const path = pathOfName(name);
  const refuse = (property: string): never => {
    throw new ModelError(
      `The ${property} of ${path} has changed, but a document cannot move. Copy it with set(id, model), then delete it.`,
    );
  };
  const { ids, params } = mapper.classOf(model).metadata;
  for (const property of ids.keys()) {
    const id = ownValue(valueUnder(model, property));
    if (id instanceof Ref ? id.path !== path : id !== lastId(path)) refuse(property);
  }
  if (params.size === 0) return;
  const actual = mapper.paramsIn(parentOf(path), scope.template);
  for (const [property, param] of params)
    if (actual.has(param) && valueUnder(model, property) !== actual.get(param)) refuse(property);
}
