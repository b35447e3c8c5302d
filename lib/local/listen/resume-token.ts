import { invalid } from '../api-error';
import type { Micros } from '../store/clock';

const ORIGIN_BYTES = 8;

/** Names a moment in the life of one database of one server. */
export function resumeToken(origin: Buffer, time: Micros): string {
  const token = Buffer.alloc(ORIGIN_BYTES + 8);
  origin.copy(token, 0, 0, ORIGIN_BYTES);
  token.writeBigInt64BE(BigInt(time), ORIGIN_BYTES);
  return token.toString('base64');
}

/** The moment that a token names, or undefined if it comes from elsewhere, such as a server since restarted. */
export function timeOfToken(origin: Buffer, base64: string): Micros | undefined {
  const token = Buffer.from(base64, 'base64');
  if (token.length !== ORIGIN_BYTES + 8) throw invalid('bad resume token');
  const isOurs = origin.compare(token, 0, ORIGIN_BYTES, 0, ORIGIN_BYTES) === 0;
  return isOurs ? Number(token.readBigInt64BE(ORIGIN_BYTES)) : undefined;
}
