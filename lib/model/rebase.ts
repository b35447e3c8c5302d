import { differences, type Difference } from '../codec/difference';
import { isDataObject, valueUnder } from '../codec/kinds';
import { PathSet } from '../values/field-path';
import { fieldAt } from '../values/fields';
import { sameValue } from '../values/ordering';
import type { WireDocument, WireFields } from '../values/wire';
import { databaseOf } from './changes';
import { draftOf } from './draft';
import type { Mapper } from './mapper';

/**
 * Brings a model that is based on `base` up to `next`, of which `fresh` is the decoded form. Fields that were edited
 * since `base` keep their edits, which so stay pending. Returns whether such an edit hides another value in `next`.
 */
export function rebase(mapper: Mapper, model: object, base: WireFields, next: WireDocument, fresh: object): boolean {
  const members = mapper.classOf(model);
  const { own } = draftOf(mapper, model, base, { database: databaseOf(next), tolerant: true });
  const edited = new PathSet(differences(members, base, own).map(({ path }) => path));
  let collides = false;
  for (const { path, route, after } of differences(members, base, next.fields)) {
    if (route.length < path.length) continue;
    if (edited.overlaps(path)) {
      collides ||= !sameValue(fieldAt(own, path), after);
      continue;
    }
    // A default that the user has not edited gives way, as a whole, to what is now stored.
    const isUneditedDefault = (length: number): boolean =>
      fieldAt(base, path.slice(0, length))?.mapValue === undefined && !edited.overlaps(path.slice(0, length));
    const end = path.findIndex((_, depth) => depth === path.length - 1 || isUneditedDefault(depth + 1));
    copyAlong(route.slice(0, end + 1), fresh, model);
  }
  return collides;
}

function copyAlong([{ owner, member }, ...rest]: Difference['route'], from: object, to: object): void {
  const source = valueUnder(from, member.property);
  let target = valueUnder(to, member.property);
  if (rest.length === 0 || !isObject(source) || !isObject(target)) return owner.copy(from, to, member);
  if (isDataObject(target) && Object.isFrozen(target)) {
    target = Object.setPrototypeOf({ ...target }, Object.getPrototypeOf(target) as object | null) as object;
    owner.copy({ [member.property]: target }, to, member);
  }
  copyAlong(rest, source, target as object);
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}
