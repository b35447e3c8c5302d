import type { IncomingMessage, ServerResponse } from 'node:http';

/** An HTTP request that has passed the loopback guard, and its response. */
export interface HttpExchange {
  request: IncomingMessage;
  response: ServerResponse;
  /** The URL's path, still percent-encoded. */
  path: string;
  search: URLSearchParams;
}

/** A plain HTTP route beside Firestore's API. An ApiError that `serve` throws is sent as Google's JSON error. */
export interface HttpRoute {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** The whole path, or a pattern whose groups `serve` is given, percent-decoded. */
  path: string | RegExp;
  serve(exchange: HttpExchange, ...groups: string[]): void | Promise<void>;
}
