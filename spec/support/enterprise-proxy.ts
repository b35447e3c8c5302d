import { NAME_FIELD, segmentsOf } from '../../lib/values/field-path';
import { fieldAt, putFieldAt } from '../../lib/values/fields';
import { comparePaths, compareValues } from '../../lib/values/ordering';
import { hasTotalOrder, positionOf } from '../../lib/values/query-order';
import type { StructuredQuery, WireFilter, WireValue } from '../../lib/values/wire';
import { type Fault, type Rewrite, seededRandom, startFaultProxy } from './fault-proxy';

const RANGES = {
  LESS_THAN: (order: number) => order < 0,
  LESS_THAN_OR_EQUAL: (order: number) => order <= 0,
  GREATER_THAN: (order: number) => order > 0,
  GREATER_THAN_OR_EQUAL: (order: number) => order >= 0,
};

/**
 * Makes a server answer queries as the Enterprise edition may: shuffled wherever `orderBy` leaves the order open, and
 * with ids sorted as plain text. The server only filters; order, cursors, offset, limit and projection are done here.
 */
export function startEnterpriseProxy(target: string) {
  const random = seededRandom(7);
  return startFaultProxy(target, ({ verb, body }): Fault | Rewrite => {
    // A listener's documents are not rewritten, so one that leaves its order to the server is turned away.
    if (verb.includes('/Listen/channel')) return listenedQueries(body).every(hasTotalOrder) ? 'none' : '400';
    const request = verb === 'runQuery' ? JSON.parse(body) : undefined;
    if (!request || request.explainOptions || request.structuredQuery.findNearest) return 'none';

    const query: StructuredQuery = request.structuredQuery;
    const { from, orderBy } = query;
    const filters = conjunctsOf(query.where).filter((filter) => !isRangeOfNames(filter));
    const where = filters.length > 0 ? { compositeFilter: { op: 'AND', filters } } : undefined;
    return {
      body: JSON.stringify({ ...request, structuredQuery: { from, where, orderBy } }),
      answer: (text) => JSON.stringify(answerTo(query, JSON.parse(text), random)),
    };
  });
}

function listenedQueries(form: string): StructuredQuery[] {
  return [...new URLSearchParams(form)]
    .filter(([name]) => name.endsWith('__data__'))
    .flatMap(([, message]) => JSON.parse(message).addTarget?.query?.structuredQuery ?? []);
}

function answerTo(query: StructuredQuery, elements: any[], random: () => number): object[] {
  const { orderBy = [], startAt, endAt, offset = 0, limit = Infinity, select } = query;
  const compare = (position: (WireValue | undefined)[], other: (WireValue | undefined)[]) =>
    other.reduce(
      (order, value, i) =>
        order || compareAsText(position[i]!, value!) * (orderBy[i].direction === 'DESCENDING' ? -1 : 1),
      0,
    );
  const isBefore = (position, { values, before }: NonNullable<typeof startAt>) =>
    compare(position, values) < (before ? 0 : 1);
  const ranges = conjunctsOf(query.where)
    .filter(isRangeOfNames)
    .map((filter) => filter.fieldFilter!);

  const matches = elements
    .filter(({ document }) => document)
    .map(({ document }) => ({ document, position: positionOf(document, orderBy), lot: random() }))
    .filter(({ document }) =>
      ranges.every(({ op, value }) => RANGES[op](compareAsText({ referenceValue: document.name }, value))),
    )
    .filter(({ position }) => !(startAt && isBefore(position, startAt)) && (!endAt || isBefore(position, endAt)))
    .sort((a, b) => compare(a.position, b.position) || a.lot - b.lot);

  const { readTime } = elements.at(-1);
  const { transaction } = elements[0];
  return [
    ...(transaction ? [{ transaction }] : []),
    { readTime, skippedResults: Math.min(offset, matches.length) || undefined },
    ...matches
      .slice(offset, offset + limit)
      .map(({ document }) => ({ document: projected(document, select), readTime })),
  ];
}

function compareAsText(a: WireValue, b: WireValue): number {
  if (a.referenceValue === undefined || b.referenceValue === undefined) return compareValues(a, b);
  return comparePaths(a.referenceValue.split('/'), b.referenceValue.split('/'));
}

function conjunctsOf(filter: WireFilter | undefined): WireFilter[] {
  if (filter?.compositeFilter?.op === 'AND') return filter.compositeFilter.filters.flatMap(conjunctsOf);
  return filter ? [filter] : [];
}

function isRangeOfNames({ fieldFilter }: WireFilter): boolean {
  return fieldFilter?.field.fieldPath === NAME_FIELD && fieldFilter.op in RANGES;
}

function projected(document, select: StructuredQuery['select']) {
  if (!select) return document;
  const fields = {};
  for (const path of select.fields.map(({ fieldPath }) => segmentsOf(fieldPath))) {
    const value = fieldAt(document.fields, path);
    if (value) putFieldAt(fields, path, value);
  }
  return { ...document, fields };
}
