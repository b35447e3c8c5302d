import { createHash } from 'node:crypto';
import { indexOf } from '../books';
import { SERVER_TIME, storedBookAt } from '../wire';

export const manner = { shuffleKeys: false };

function documentAt(index: number): object {
  const document = storedBookAt(index);
  if (!manner.shuffleKeys) return document;
  // By a hash, so that a document has the same order each time.
  const rank = (key: string): string => createHash('sha1').update(`${index} ${key}`).digest('hex');
  const ranked = Object.entries(document.fields).map((field) => ({ field, rank: rank(field[0]) }));
  ranked.sort((a, b) => (a.rank < b.rank ? -1 : 1));
  return { ...document, fields: Object.fromEntries(ranked.map(({ field }) => field)) };
}

/** The answers that both protocols give, in their JSON form. */
export function queryResult(index: number): object {
  return { document: documentAt(index), readTime: SERVER_TIME };
}

export function getResult(name: string): object {
  return { found: documentAt(indexOf(name)), readTime: SERVER_TIME };
}

const MAX_CANNED_DOCUMENTS = 100_000;

/** Encodes each query's answer once and replays it. One too large to keep is encoded as it is sent. */
export function canned(encode: (limit: number) => Iterable<Buffer>): (limit: number) => Iterable<Buffer> {
  const answers = new Map<number, Buffer[]>();
  return (limit) => {
    if (!Number.isInteger(limit) || limit < 1) throw new Error(`A query needs a limit, not ${limit}.`);
    if (limit > MAX_CANNED_DOCUMENTS) return encode(limit);
    const answer = answers.get(limit) ?? [...encode(limit)];
    answers.set(limit, answer);
    return answer;
  };
}
