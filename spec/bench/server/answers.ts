import { indexOf } from '../books';
import { SERVER_TIME, storedBookAt } from '../wire';

/** The answers that both protocols give, in their JSON form. */
export function queryResult(index: number): object {
  return { document: storedBookAt(index), readTime: SERVER_TIME };
}

export function getResult(name: string): object {
  return { found: storedBookAt(indexOf(name)), readTime: SERVER_TIME };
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
