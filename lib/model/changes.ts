import { differences, routeTo, type Difference } from '../codec/difference';
import { valueUnder } from '../codec/kinds';
import { Reader } from '../codec/reader';
import type { Members } from '../codec/value-codec';
import { UNWRITABLE } from '../codec/writer';
import { formatFieldPath } from '../values/field-path';
import { fieldAt, putFieldAt } from '../values/fields';
import { splitName } from '../values/resource-path';
import { serverTimestamp } from '../values/transforms';
import type { WireDocument, WireFields, WireValue } from '../values/wire';
import { draftOf } from './draft';
import type { Mapper } from './mapper';
import { trackingOf, type Change, type Changes } from './tracking';

/** What a save would send. A model that could not be saved as it stands still gets an answer. */
export function pendingChanges(mapper: Mapper, model: object): Changes {
  const document = trackingOf(model).stored?.document;
  const baseline = baselineOf(mapper, model);
  const draft = draftOf(mapper, model, baseline, { database: databaseOf(document), tolerant: true });
  const members = mapper.classOf(model);
  const found = baseline ? draft.differences : differences(members, undefined, draft.fields);
  const changes = describe(found, model);

  const queued = new Map(draft.queued.map(({ path, transform }) => [formatFieldPath(path), transform]));
  for (const { path } of draft.transforms) {
    const place = { path, route: routeTo(members, path), before: fieldAt(baseline, path), after: undefined };
    const { old, path: name } = changeAt(place, model);
    const emptied = place.before !== undefined && valueAt(model, place) == null;
    const transform = queued.get(name) ?? (emptied ? serverTimestamp() : undefined);
    if (!transform) continue;
    for (const list of [changes.added, changes.updated])
      list.splice(0, Infinity, ...list.filter((change) => change.path !== name));
    if (place.before === undefined) changes.added.push({ path: name, new: transform });
    else changes.updated.push({ path: name, old, new: transform });
  }
  return changes;
}

/** What is stored. For `@BeforeSave` hooks it includes the edits that they have acted on before, so that they act once. */
export function baselineOf(mapper: Mapper, model: object): WireFields | undefined {
  const { storedFields, hooked } = trackingOf(model);
  if (!hooked) return storedFields;
  const fields = { ...storedFields };
  for (const { path, after } of differences(mapper.classOf(model), hooked.from, hooked.to))
    putFieldAt(fields, path, after);
  return fields;
}

/** What is stored, with the model's pending edits. */
export function ownFields(mapper: Mapper, model: object, database: string): WireFields {
  return draftOf(mapper, model, trackingOf(model).storedFields, { database, tolerant: true }).own;
}

/** The changes between two stored states of a document, whose fields are `members`. */
export function changesBetween(
  members: Members,
  model: object,
  before: WireFields | undefined,
  after: WireFields | undefined,
): Changes {
  return describe(differences(members, before, after), model);
}

export function hasChanges({ added, updated, removed }: Changes): boolean {
  return added.length + updated.length + removed.length > 0;
}

/** The database for references that name none, where a model is encoded only to be compared. */
export function databaseOf(document: WireDocument | undefined): string {
  return splitName(document?.name ?? '')?.database ?? 'projects/-/databases/-';
}

function describe(found: readonly Difference[], model: object): Changes {
  const changes: Changes = { added: [], updated: [], removed: [] };
  for (const difference of found) {
    // A field that the model does not know is no change of the model.
    if (difference.route.length < difference.path.length) continue;
    const list = difference.after === undefined ? 'removed' : difference.before === undefined ? 'added' : 'updated';
    changes[list].push(changeAt(difference, model));
  }
  return changes;
}

function changeAt(difference: Difference, model: object): Change {
  const { route, before, after } = difference;
  const { codec } = route[route.length - 1].member;
  const read = (wire: WireValue): unknown => {
    const reader = new Reader(true);
    const value = wire.nullValue === undefined ? codec.decode(wire, reader) : null;
    return reader.faults.length > 0 ? undefined : value;
  };
  const change: Change = { path: formatFieldPath(route.map(({ member }) => member.property)) };
  if (before) change.old = read(before);
  if (after) change.new = after === UNWRITABLE ? valueAt(model, difference) : read(after);
  return change;
}

function valueAt(model: object, { route }: Pick<Difference, 'route'>): unknown {
  return route.reduce<unknown>((value, { member }) => valueUnder(value, member.property), model);
}
