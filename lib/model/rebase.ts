import { differences, type Difference } from '../codec/difference';
import { entriesOf, isDataObject, valueUnder } from '../codec/kinds';
import type { Selection } from '../codec/reader';
import type { Members } from '../codec/value-codec';
import { PathSet } from '../values/field-path';
import { fieldAt, type Segments } from '../values/fields';
import { sameValue } from '../values/ordering';
import type { WireDocument, WireFields } from '../values/wire';
import { databaseOf } from './changes';
import { draftOf } from './draft';
import type { Mapper } from './mapper';
import { SubclassCodec } from './subclass-codec';
import { defaultsEntered, isStoredIn, withDefaults } from './unstored-defaults';

/** How to rebase a model between a selection of its document and the whole. */
export interface PartialRebase {
  /** What the smaller of the two states holds. */
  selection: Selection;
  /** Stored paths that count as edited, whatever they hold. */
  kept?: readonly Segments[];
}

/**
 * Brings a model that is based on `base` up to `next`, of which `fresh` is the decoded form. Fields that were edited
 * since `base` keep their edits, which stay pending. Returns the edited paths, and whether `next` changed any of them.
 */
export function rebase(
  mapper: Mapper,
  model: object,
  base: WireFields,
  next: WireDocument,
  fresh: object,
  { selection, kept = [] }: Partial<PartialRebase> = {},
): { edits: Segments[]; conflicts: boolean } {
  const members = mapper.classOf(model);
  const database = databaseOf(next);
  const { own } = draftOf(mapper, model, base, { database, tolerant: true });
  const found = differences(members, base, own, selection);
  const nowStored = defaultsEntered(mapper, base, found, { database, selection }).filter((entered) =>
    isStoredIn(next.fields, entered),
  );
  if (nowStored.length > 0)
    return rebase(mapper, model, withDefaults(base, nowStored), next, fresh, { selection, kept });

  const edits = [...found.map(({ path }) => path), ...kept];
  const edited = new PathSet(edits);
  let conflicts = false;
  for (const { path, route, after } of differences(members, base, next.fields, selection)) {
    if (route.length < path.length) continue;
    if (edited.overlaps(path)) {
      conflicts ||= !sameValue(fieldAt(own, path), after);
      continue;
    }
    // A default that the user has not edited gives way, as a whole, to what is now stored.
    const isUneditedDefault = (length: number): boolean =>
      fieldAt(base, path.slice(0, length))?.mapValue === undefined && !edited.overlaps(path.slice(0, length));
    const end = path.findIndex((_, depth) => depth === path.length - 1 || isUneditedDefault(depth + 1));
    copyAlong(route.slice(0, end + 1), fresh, model);
  }
  if (selection) copyUnselected(members, fresh, model, { selection, edited, prefix: [] });
  return { edits, conflicts };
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

/** Copies the fields outside the selection. Comparing documents misses those that only hold a default. */
function copyUnselected(
  members: Members,
  from: object,
  to: object,
  { selection, edited, prefix }: { selection: Selection | undefined; edited: PathSet; prefix: Segments },
): void {
  const owner: Members = (members instanceof SubclassCodec && members.classOf(to)) || members;
  const keys = owner.declared ? [] : [...(selection?.keys() ?? []), ...keysOf(from), ...keysOf(to)];
  for (const member of owner.declared ?? [...new Set(keys)].flatMap((key) => owner.byStored(key) ?? [])) {
    const [path, within] = [[...prefix, member.stored], selection?.get(member.stored)];
    if (selection?.has(member.stored) && !within) continue;
    const [source, target] = [valueUnder(from, member.property), valueUnder(to, member.property)];
    if (source === target) continue;
    if (within && member.codec.members && isObject(source) && isObject(target))
      copyUnselected(member.codec.members, source, target, { selection: within, edited, prefix: path });
    else if (!edited.overlaps(path)) owner.copy(from, to, member);
  }
}

function keysOf(record: object): string[] {
  return entriesOf(record).map(([key]) => key);
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}
