import { describeValue } from '../../codec/kinds';
import { bigintCodec, doubleCodec, integerCodec, numberCodec } from '../../codec/number-codecs';
import { plainCodec } from '../../codec/open-codec';
import { Reader } from '../../codec/reader';
import type { ValueCodec } from '../../codec/value-codec';
import { buildQuery, QUERY_OPTIONS } from '../../query/build-query';
import type { RawQuery } from '../../query/options';
import { QueryEncoder } from '../../query/query-source';
import type { ReadCallOptions } from './read-types';
import { putOwn } from '../../values/fields';
import { checkOptions, optionNames } from '../../support/options';
import type { Aggregation, WireFields, WireValue } from '../../values/wire';
import { read, readCallOf } from './fetch';
import { querySubject } from './fetch-query';
import { FIND_OPTIONS, type RawFind } from './queries';
import type { Scope } from '../../scope/scope';

type Figure = 'sum' | 'average';

export type RawAggregate = RawQuery & ReadCallOptions & { count?: unknown } & Partial<Record<Figure, unknown>>;
export type RawFigures = { count?: number } & Partial<Record<Figure, Record<string, unknown>>>;

const AGGREGATE_OPTIONS = optionNames(...QUERY_OPTIONS, 'count', 'sum', 'average', 'readTime');
const NUMERIC = new Set([numberCodec, integerCodec, doubleCodec, bigintCodec]);
/** Firestore bills one read for each so many index entries. */
const ENTRIES_PER_READ = 1000;

/** The figures of one field, or the count. Each has a request of its own: in one, a document lacking any field would vanish from all. */
interface Request {
  path?: string;
  codec?: ValueCodec;
  aggregations: Aggregation[];
}

export async function aggregate<Item>(
  scope: Scope<Item>,
  database: string,
  options: RawAggregate,
): Promise<RawFigures> {
  checkOptions(options, AGGREGATE_OPTIONS, 'aggregate');
  const source = scope.querySource(database);
  const { target, empty } = buildQuery(source, options);
  const requests = planRequests(options, new QueryEncoder(source));
  const { session, unit } = scope;
  const result: RawFigures = {};
  for (const figure of ['sum', 'average'] as const) if (options[figure] !== undefined) result[figure] = {};

  const checkUser = session.pinUser();
  const call = readCallOf(options);
  const ask = async ({ path = '', codec, aggregations }: Request): Promise<void> => {
    let figures: WireFields = {};
    if (!empty) {
      checkUser();
      const answer = await read(scope, querySubject(scope, database), { ...call }, (within) =>
        session.backend.aggregate(database, target, aggregations, within),
      );
      figures = answer.figures;
      // Later requests see the same moment. A transaction has its own, and Google's web SDK never asks for one.
      if (unit?.kind !== 'transaction' && !session.user) call.readTime ??= answer.readTime;
    }
    if (!codec) result.count = Number(figures.count?.integerValue ?? 0);
    else
      for (const { alias } of aggregations)
        putOwn(result[alias as Figure] ?? {}, path, decodeFigure(alias as Figure, figures[alias], codec, path, source));
    if (!empty) session.usage.reads += Math.ceil((result.count ?? 0) / ENTRIES_PER_READ) || 1;
  };
  await ask(requests[0]);
  await Promise.all(requests.slice(1).map(ask));
  return result;
}

function planRequests(options: RawAggregate, encoder: QueryEncoder): Request[] {
  const byPath = new Map<string, Request>();
  for (const figure of ['sum', 'average'] as const) {
    const paths = options[figure] ?? [];
    if (!Array.isArray(paths))
      return encoder.fail(`expected a list of paths as ${figure}, found ${describeValue(paths)}`);
    for (const path of new Set<string>(paths)) {
      const { fieldPath, codec } = encoder.field(path);
      if (!codec || !(NUMERIC.has(codec) || codec.open || codec.custom)) {
        encoder.writer.fail(`${figure} needs a number, but the field holds ${codec?.expected ?? 'an id'}`);
      }
      const request = byPath.get(path) ?? { path, codec, aggregations: [] };
      request.aggregations.push({ alias: figure, [figure === 'sum' ? 'sum' : 'avg']: { field: { fieldPath } } });
      byPath.set(path, request);
    }
  }
  const requests: Request[] = [
    ...(options.count ? [{ aggregations: [{ alias: 'count', count: {} }] }] : []),
    ...byPath.values(),
  ];
  return requests.length > 0 ? requests : encoder.fail('aggregate() needs count: true, or a path in sum or average');
}

function decodeFigure(
  figure: Figure,
  given: WireValue | undefined,
  codec: ValueCodec,
  path: string,
  source: QueryEncoder['source'],
): unknown {
  const isEmpty = given === undefined || given.nullValue !== undefined;
  if (isEmpty && figure === 'average') return null;
  // The sum of nothing is 0 on the Standard edition, and null on Enterprise.
  const wire = isEmpty ? { integerValue: '0' } : given;
  const exact = codec.custom || (figure === 'sum' && codec === bigintCodec);
  const reader = new Reader();
  const value = (exact ? codec : codec.open ? plainCodec : numberCodec).decode(wire, reader);
  reader.locate(0, path);
  reader.finish(source.shape.subject, `the ${figure} over ${source.collection}`);
  return value;
}

/** How many documents match. The options of a `find` are welcome, so that one object can serve both. */
export async function count<Item>(scope: Scope<Item>, database: string, options: RawFind): Promise<number> {
  checkOptions(options, FIND_OPTIONS, 'count');
  const { select, populate, onInvalid, ...query } = options;
  return (await aggregate(scope, database, { ...query, count: true })).count as number;
}
