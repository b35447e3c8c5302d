import type { IncomingMessage } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { ApiError, invalid } from '../api-error';
import { MAX_REQUEST_BYTES, requestTooLarge } from '../request/limits';

const MAX_JSON_DEPTH = 300;
/** Shorter JSON is quick to parse however it nests, and the readers have depth limits of their own. */
const UNSCANNED_LENGTH = 512 * 1024;

const utf8 = new TextDecoder('utf-8', { fatal: true });

/** A request's body. One that is too large is refused at once, and the rest of it is thrown away as it comes. */
export async function readBody(request: IncomingMessage, maxBytes = MAX_REQUEST_BYTES): Promise<string> {
  if (Number(request.headers['content-length']) > maxBytes) throw requestTooLarge();
  const bytes = await new Promise<Buffer>((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      length += chunk.length;
      if (length <= maxBytes) chunks.push(chunk);
      else if (chunks.splice(0).length > 0) reject(requestTooLarge());
    });
    request.on('end', () => resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)));
    request.on('error', () => reject(new ApiError('CANCELLED', 'The request was cut off.')));
  });
  const plain = request.headers['content-encoding'] === 'gzip' ? gunzip(bytes) : bytes;
  try {
    return utf8.decode(plain);
  } catch {
    throw invalid('The request body is not valid UTF-8.');
  }
}

/** Parses a body. An empty one is an empty message. */
export function parseJson(text: string): unknown {
  if (text.length > UNSCANNED_LENGTH) checkDepth(text);
  try {
    return text === '' ? {} : JSON.parse(text);
  } catch (error) {
    throw invalid(`Invalid JSON payload received. ${(error as Error).message}`);
  }
}

function checkDepth(text: string): void {
  let depth = 0;
  let inString = false;
  for (let i = 0; i < text.length; i++) {
    const char = text[i];
    if (char === '"') inString = !inString;
    else if (char === '\\') i++;
    else if (inString) continue;
    else if (char === '}' || char === ']') depth--;
    else if ((char === '{' || char === '[') && ++depth > MAX_JSON_DEPTH) {
      throw invalid('Invalid JSON payload received. Message too deep. Max recursion depth reached.');
    }
  }
}

function gunzip(bytes: Buffer): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_REQUEST_BYTES });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw requestTooLarge();
    throw invalid('The request body is not valid gzip.');
  }
}
