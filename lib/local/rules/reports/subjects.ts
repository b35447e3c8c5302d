// How a denial names what was asked for, and by whom.
import { segmentsOf } from '../../../values/field-path';
import { ANY_ID, type PathPart } from '../evaluation/matching';
import type { Branch } from '../proof/branches';
import { formatFilter } from '../proof/filter-hint';
import { describe } from '../values/text';
import type { ValueMap } from '../values/value';

/** `databases`, the database's id and `documents`. */
const ROOT_LENGTH = 3;
const MAX_PATH_LENGTH = 500;

/** A path within its database, with `*` for any id and `**` for any parents. */
export function describePath(path: readonly PathPart[]): string {
  const ids = path.slice(ROOT_LENGTH).map((part) => (typeof part === 'string' ? part : part === ANY_ID ? '*' : '**'));
  return JSON.stringify(ids.join('/').slice(0, MAX_PATH_LENGTH));
}

export function describeUser(auth: ValueMap | null): string {
  return auth ? `the user ${describe(auth.get('uid')!)}` : 'a caller who is not signed in';
}

export function describeBranch({ filters }: Branch): string {
  return filters
    .map(({ fieldPath, operator, value }) => formatFilter(segmentsOf(fieldPath), operator, value))
    .join(', ');
}
