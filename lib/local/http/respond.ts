import type { ServerResponse } from 'node:http';
import type { ApiError } from '../api-error';

const JSON_TYPE = 'application/json; charset=UTF-8';
/** How much text is gathered for one write to a socket. */
export const CHUNK_LENGTH = 64 * 1024;

export function sendText(response: ServerResponse, status: number, type: string, text: string): void {
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(text) });
  response.end(text);
}

export function sendJson(response: ServerResponse, body: unknown, pretty: boolean, status = 200): void {
  sendText(response, status, JSON_TYPE, pretty ? `${JSON.stringify(body, null, 2)}\n` : JSON.stringify(body));
}

/** A streaming method's error comes as the one element of its array. */
export function sendError(response: ServerResponse, error: ApiError, { pretty = true, streams = false } = {}): void {
  const body = error.toBody();
  sendJson(response, streams ? [body] : body, pretty, body.error.code);
}

/** Google's front end answers in HTML, and clients must cope with that. `title` is never the caller's text. */
export function sendPage(response: ServerResponse, status: number, title: string): void {
  const heading = `Error ${status} (${title})`;
  const page = `<!DOCTYPE html>\n<html lang="en">\n<title>${heading}</title>\n<h1>${heading}</h1>\n</html>\n`;
  sendText(response, status, 'text/html; charset=UTF-8', page);
}

/** Sends one JSON array, turning elements into text no faster than the caller reads. */
export async function sendArray(response: ServerResponse, elements: Iterable<object>, pretty: boolean): Promise<void> {
  let text = '[';
  let separator = '';
  for (const element of elements) {
    text += separator + (pretty ? JSON.stringify(element, null, 2) : JSON.stringify(element));
    separator = pretty ? '\n,\r\n' : ',';
    if (text.length < CHUNK_LENGTH) continue;
    if (response.destroyed) return;
    if (!response.headersSent) response.writeHead(200, { 'content-type': JSON_TYPE });
    if (!response.write(text)) await drained(response);
    text = '';
  }
  text += pretty ? '\n]' : ']';
  if (response.headersSent) response.end(text);
  else sendText(response, 200, JSON_TYPE, text);
}

function drained(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      response.off('drain', done).off('close', done);
      resolve();
    };
    response.on('drain', done).on('close', done);
  });
}
