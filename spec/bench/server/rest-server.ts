import { once } from 'node:events';
import { Agent, createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { getText } from '../get-text';
import { LISTS } from '../plan';
import { SERVER_TIME } from '../wire';
import { canned, getResult, queryResult } from './answers';
import type { Ledger, Write } from './ledger';

interface RequestBody {
  structuredQuery: { limit: number };
  documents: string[];
  writes: Write[];
}

const DOCUMENTS_PER_CHUNK = 64;

const queryAnswer = canned(function* (limit) {
  let chunk = '[';
  for (let count = 1; count <= limit; count++) {
    chunk += JSON.stringify(queryResult(count - 1)) + (count < limit ? ',' : ']');
    if (count % DOCUMENTS_PER_CHUNK === 0 || count === limit) {
      yield Buffer.from(chunk);
      chunk = '';
    }
  }
});

/** Answers every client alike, in compact JSON without gzip, whatever it asks for. Returns the host. */
export async function serveRest(ledger: Ledger): Promise<string> {
  const server = createServer((request, response) => {
    response.setHeader('content-type', 'application/json; charset=UTF-8');
    answer(ledger, request, response).catch((error: Error) => {
      if (response.headersSent) return response.destroy();
      response.statusCode = 400;
      return response.end(JSON.stringify({ error: { code: 400, status: 'INVALID_ARGUMENT', message: error.message } }));
    });
  });
  // A client's socket has to outlast the other clients' turns.
  server.keepAliveTimeout = 600_000;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

async function answer(ledger: Ledger, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const send = (message: unknown): void => void response.end(JSON.stringify(message));
  const [path, query] = String(request.url).split('?');
  if (path === '/written') return send(ledger.take());
  if (path === '/visit') return void response.end(await visit(Number(query)));

  const { structuredQuery, documents, writes } = (await json(request)) as RequestBody;
  switch (path.slice(path.lastIndexOf(':') + 1)) {
    case 'runQuery':
      return pipeline(queryAnswer(structuredQuery.limit), response);
    case 'batchGet':
      return send(documents.map(getResult));
    case 'commit':
      return send({ writeResults: ledger.record(writes), commitTime: SERVER_TIME });
    case 'batchWrite':
      return send({ writeResults: ledger.record(writes), status: writes.map(() => ({})) });
    default:
      throw new Error(`No answer for ${path}.`);
  }
}

/** Plays the browser for a measured application, so that its cost is not that process's. Gives the answer, which never varies. */
async function visit(port: number): Promise<string> {
  const agent = new Agent({ keepAlive: true });
  const answers = new Set<string>();
  for (let i = 0; i < LISTS; i++) answers.add(await getText(`http://127.0.0.1:${port}/`, agent));
  agent.destroy();
  if (answers.size > 1) throw new Error('The application gave different answers.');
  return [...answers][0];
}
