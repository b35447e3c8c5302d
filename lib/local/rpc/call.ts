import type { Database } from '../database';
import type { JsonObject } from '../request/proto-json';
import type { OnHangUp } from '../transaction/lock-table';

/** One call as its handler sees it. Whatever protocol brought it, it has the shape of a REST request. */
export interface Call {
  database: Database;
  /** The caller's credentials as sent, such as `Bearer owner`. */
  authorization: string | undefined;
  /** The full name in the URL, without its verb. */
  resource: string;
  body: unknown;
  /** The URL's parameters, nested like a body: `mask.fieldPaths=a` is `{ mask: { fieldPaths: 'a' } }`. */
  parameters: JsonObject;
  onHangUp: OnHangUp;
}

/** One Listen or Write stream as its handler sees it: who opened it, and where its responses go. */
export interface StreamCall {
  database: Database;
  /** The credentials that opened the stream, as sent. They stay the same for its whole life. */
  authorization: string | undefined;
  /** Sends answers to the client's own request. */
  answer(responses: readonly object[]): void;
  /** Sends news that the client did not ask for just now. A client that falls far behind on news loses the stream. */
  notify(responses: readonly object[]): void;
  /** Ends the whole stream with an error. */
  fail(error: unknown): void;
}
