import type { Usage } from '../usage';

/** What `onCall` is told of one call. It holds no stored value, id or token. */
export interface CallEvent extends Usage {
  /** The method that was called, such as `find`. */
  operation: string;
  /** The path's template, such as `authors/{authorId}/books`. It is empty for a call on the database itself. */
  collection: string;
  /** The query in stored names, with `?` for each value. */
  query?: string;
  durationMs: number;
  /** 1, and one more for each request that was sent again and each time that a callback ran again. */
  attempts: number;
  /** The failure's class, with its `status` or `code`. Its message is left out, since that can name a document. */
  error?: Error & { status?: string; code?: string };
}

export type CallHandler = (event: CallEvent) => unknown;
