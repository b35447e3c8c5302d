import type { ServerResponse } from 'node:http';
import type { ErrorAnswer } from './error-answer';

/** What Express's response and Fastify's reply have in common. */
interface Reply {
  status(code: number): unknown;
  header(name: string, value: string): unknown;
  send(body: string): unknown;
  /** Fastify only. */
  raw?: ServerResponse;
}

/** Middleware under Fastify gets Node's own response. */
export type HttpResponse = Reply | ServerResponse;

/** Answers without Nest's HTTP adapter, which a filter made with `new` does not get. */
export function reply(response: HttpResponse, answer: ErrorAnswer): void {
  const raw = (response as Reply).raw ?? (response as ServerResponse);
  // Too late for a status. Ending it properly would pass half a body off as the whole.
  if (raw.headersSent) return void (raw.writableEnded || raw.destroy());

  const body = JSON.stringify(answer);
  const headers: Record<string, string> = { 'content-type': 'application/json; charset=utf-8' };
  if (answer.statusCode === 401) headers['www-authenticate'] = 'Bearer';
  if (!('send' in response)) return void response.writeHead(answer.statusCode, headers).end(body);
  response.status(answer.statusCode);
  for (const [name, value] of Object.entries(headers)) response.header(name, value);
  response.send(body);
}
