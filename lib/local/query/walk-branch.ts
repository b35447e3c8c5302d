import { NAME_FIELD } from '../../values/field-path';
import { compareValues, typeOrder } from '../../values/ordering';
import type { LeafFilter } from '../../values/query-order';
import type { WireOrder, WireValue } from '../../values/wire';
import type { IndexField } from '../indexes/definitions';
import type { StoredDocument } from '../store/document';
import type { Snapshot } from '../store/document-table';
import type { Scope } from '../store/scope';
import type { Branch, Pin } from './branches';
import { fieldReader, valueTest, type DocumentTest } from './filter';

/** What a walk needs to know of its query. */
export interface Walk {
  readonly scope: Scope;
  /** The whole order, down to the name. */
  readonly order: readonly WireOrder[];
  /** False for the documents that lie before the start cursor. */
  readonly started: DocumentTest;
  matches(document: StoredDocument | undefined): document is StoredDocument;
}

/** Documents in the query's order, from the first that has `started`. */
type Source = (started: DocumentTest) => Iterable<StoredDocument>;

const isRange = ({ op }: LeafFilter): boolean => op.startsWith('LESS') || op.startsWith('GREATER');

/**
 * The documents that may match one branch of a query, in the query's order. They are those that have the branch's
 * pins, and whose first ordered field passes its filters. The caller tests the rest.
 */
export function* walkBranch(snapshot: Snapshot, walk: Walk, { pins, inequalities }: Branch): Generator<StoredDocument> {
  const named = pins.find(({ fieldPath }) => fieldPath === NAME_FIELD);
  if (named) {
    const document = snapshot.get(named.value.referenceValue!);
    if (walk.matches(document)) yield document;
    return;
  }
  // A pinned field is the same throughout the branch, so it has no part in the order.
  const order = walk.order.filter(
    ({ field }) => !pins.some((pin) => !pin.contains && pin.fieldPath === field.fieldPath),
  );
  const sign = order[0].direction === 'DESCENDING' ? -1 : 1;
  const read = fieldReader(order[0].field.fieldPath);
  const filters = inequalities.filter(({ fieldPath }) => fieldPath === order[0].field.fieldPath);
  const [ranges, tests] = [filters.filter(isRange), filters.map(valueTest)];
  const source = sourceOf(snapshot, walk.scope, pins, order);

  let started: DocumentTest | undefined = (document) =>
    walk.started(document) && ranges.every((range) => sideOf(read(document)!, range) !== -sign);
  while (started) {
    const documents = source(started);
    started = undefined;
    for (const document of documents) {
      const value = read(document)!;
      if (tests.every((test) => test(value))) {
        yield document;
        continue;
      }
      if (ranges.some((range) => sideOf(value, range) === sign)) return;
      // Any number of documents may share a value that is ruled out, so the walk seeks past them all.
      started = (other) => compareValues(read(other)!, value) * sign > 0;
      break;
    }
  }
}

/** Whether a value sorts below (-1), within (0) or above (1) a range, which holds values of one type. */
function sideOf(value: WireValue, { op, value: bound = {} }: LeafFilter): number {
  const types = Math.sign(typeOrder(value) - typeOrder(bound));
  if (types !== 0) return types;
  const outside = op.startsWith('LESS') ? 1 : -1;
  const order = compareValues(value, bound) * outside;
  return order > 0 || (order === 0 && !op.endsWith('EQUAL')) ? outside : 0;
}

function sourceOf(snapshot: Snapshot, scope: Scope, pins: readonly Pin[], order: readonly WireOrder[]): Source {
  const descending = order[0].direction === 'DESCENDING';
  // Documents are kept in name order, which therefore needs no index.
  if (pins.length === 0 && order.length === 1) return (started) => snapshot.scan(scope, { descending, started });
  const index = snapshot.index(scope, indexFields(pins, order));
  const comparePins = (keys: readonly WireValue[]): number =>
    pins.reduce((result, { value }, i) => result || compareValues(keys[i], value), 0);
  return function* (started) {
    const entries = index.from(({ keys, slot }) => {
      const side = comparePins(keys);
      return side === 0 ? started(slot.document) : side < 0 === descending;
    }, descending);
    for (const { keys, slot } of entries) {
      if (comparePins(keys) !== 0) return;
      yield slot.document;
    }
  };
}

/** An order and its reverse share one index, in which the first ordered field ascends. */
function indexFields(pins: readonly Pin[], order: readonly WireOrder[]): IndexField[] {
  return [
    ...pins.map(({ fieldPath, contains }): IndexField =>
      contains ? { fieldPath, arrayConfig: 'CONTAINS' } : { fieldPath, order: 'ASCENDING' },
    ),
    ...order.map(({ field: { fieldPath }, direction }): IndexField => ({
      fieldPath,
      order: (direction === 'DESCENDING') === (order[0].direction === 'DESCENDING') ? 'ASCENDING' : 'DESCENDING',
    })),
  ];
}
