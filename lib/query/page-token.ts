import { plainCodec } from '../codec/open-codec';
import { Reader } from '../codec/reader';
import { QueryError } from '../errors';
import { sameValue } from '../values/ordering';
import { fullName, pathOfName, splitName } from '../values/resource-path';
import type { QueryTarget, WireFilter, WireOrder, WireValue } from '../values/wire';
import type { QueryEncoder } from './query-source';

// A token is base64url of the JSON [FORMAT, fingerprint, cursor values], with the last value, the document's name, as
// its path: tokens reach browsers, which need not learn the project. Users store tokens, so what goes into the
// fingerprint may only change together with FORMAT, and older formats must stay readable.
const FORMAT = 1;
/** Above any real token: a cursor cannot hold more than one document does. */
const MAX_TOKEN_LENGTH = 10_000_000;

/** The token for the page that follows a document at `position`. */
export function writePageToken(
  target: QueryTarget,
  order: readonly WireOrder[],
  position: readonly WireValue[],
): string {
  const cursor = [...position.slice(0, -1), pathOfName(position[position.length - 1].referenceValue ?? '')];
  return Buffer.from(JSON.stringify([FORMAT, fingerprint(target, order, cursor), cursor])).toString('base64url');
}

/** The position in a token. It comes from outside, so everything in it is checked. */
export function readPageToken(
  token: unknown,
  target: QueryTarget,
  order: readonly WireOrder[],
  encoder: QueryEncoder,
): WireValue[] {
  const [format, print, cursor] = parse(token);
  if (!Number.isInteger(format) || typeof print !== 'string' || !Array.isArray(cursor)) {
    throw new QueryError('`after` is not a page token. Pass the `next` of the previous page, unchanged.');
  }
  if (format !== FORMAT) {
    throw new QueryError(
      `This page token has format ${format}, which this version cannot read. Start from the first page.`,
    );
  }
  const values = cursor.slice(0, -1) as WireValue[];
  const path: unknown = cursor[cursor.length - 1];
  const name = typeof path === 'string' ? fullName(encoder.source.database, path) : '';
  const fits =
    cursor.length === order.length && encoder.covers(name) && values.every((value) => isWellFormed(value, encoder));
  if (fits && print === fingerprint(target, order, cursor)) return [...values, { referenceValue: name }];
  throw new QueryError(
    'This page token is from another query, or was altered. Keep where and orderBy the same, or start from the first page.',
  );
}

function parse(token: unknown): unknown[] {
  if (typeof token !== 'string' || token.length > MAX_TOKEN_LENGTH || /[^\w-]/.test(token)) return [];
  try {
    const parsed: unknown = JSON.parse(Buffer.from(token, 'base64url').toString());
    return Array.isArray(parsed) ? parsed : [];
  } catch {
    return [];
  }
}

function isWellFormed(value: WireValue, { writer }: QueryEncoder): boolean {
  try {
    const reader = new Reader();
    const decoded = plainCodec.decode(value, reader);
    return (
      reader.faults.length === 0 &&
      Object.keys(value).length === 1 &&
      sameValue(plainCodec.encode(decoded, writer, value), value)
    );
  } catch {
    return false;
  }
}

function fingerprint(
  { parent, structuredQuery: { from, where } }: QueryTarget,
  order: readonly WireOrder[],
  cursor: readonly unknown[],
): string {
  const identity = [
    splitName(parent)?.path ?? '',
    from[0].collectionId,
    from[0].allDescendants === true,
    where ? describeFilter(where) : '',
    order.map(({ field, direction }) => `${field.fieldPath} ${direction}`),
    cursor,
  ];
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  return createHash('sha256').update(JSON.stringify(identity)).digest('base64url').slice(0, 16);
}

/** The same text for the same conditions, in whichever order they were written. */
function describeFilter({ compositeFilter, fieldFilter, unaryFilter }: WireFilter): string {
  if (compositeFilter) return `${compositeFilter.op}(${compositeFilter.filters.map(describeFilter).sort().join()})`;
  const leaf = fieldFilter ?? unaryFilter;
  return JSON.stringify([leaf?.field.fieldPath, leaf?.op, fieldFilter?.value]);
}
