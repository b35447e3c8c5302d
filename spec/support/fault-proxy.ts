import { Agent, createServer, IncomingMessage, request as httpRequest, ServerResponse } from 'node:http';
import { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';

/**
 * What happens to one request. `silence`, `dropRequest` and the plain statuses keep it from the server; `dropAnswer`, `cutBody`
 * and `502 after` strike once the server has carried it out. `gzip` only compresses the answer, as Google does.
 */
export type Fault =
  'none' | 'gzip' | 'silence' | 'dropRequest' | 'dropAnswer' | 'cutBody' | '502 after' | keyof typeof REFUSALS;

/** Another body for a request, and a change to its answer if that is a success. */
export interface Rewrite {
  body: string;
  answer(text: string): string;
}

const REFUSALS = { '400': 'INVALID_ARGUMENT', '429': 'RESOURCE_EXHAUSTED', '502': undefined, '503': 'UNAVAILABLE' };

export interface ProxiedRequest {
  /** Such as `commit` or `runQuery`. */
  verb: string;
  headers: IncomingMessage['headers'];
  body: string;
  fault: Fault | Rewrite;
}

/** Numbers from 0 to 1, the same for the same seed. */
export function seededRandom(seed: number): () => number {
  let state = seed >>> 0;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** An HTTP proxy on loopback, in front of `target` (`host:port`), that does to each request what `choose` says. */
export async function startFaultProxy(
  target: string,
  choose: (request: Omit<ProxiedRequest, 'fault'>) => Fault | Rewrite = () => 'none',
  random = seededRandom(1),
) {
  const requests: ProxiedRequest[] = [];
  const agent = new Agent({ keepAlive: true });

  const server = createServer((request, response) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const body = Buffer.concat(chunks);
      const { method, url = '', headers } = request;
      const seen = { verb: /:(\w+)(\?|$)/.exec(url)?.[1] ?? url, headers, body: body.toString() };
      const fault = choose(seen);
      requests.push({ ...seen, fault });
      if (fault === 'silence') return;
      if (fault === 'dropRequest') return void response.destroy();
      if (typeof fault === 'string' && fault in REFUSALS) return refuse(response, fault);

      const sent = typeof fault === 'string' ? body : Buffer.from(fault.body);
      const changed = { host: target, 'content-length': sent.length, 'transfer-encoding': [] };
      const onward = httpRequest(`http://${target}${url}`, { method, agent, headers: { ...headers, ...changed } });
      onward.on('response', (answer) => relay(answer, response, fault, random));
      onward.on('error', () => response.destroy()).end(sent);
      if (fault === 'none') response.on('close', () => response.writableFinished || onward.destroy());
    });
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));

  return {
    host: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    async stop() {
      const stopped = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      agent.destroy();
      await stopped;
    },
  };
}

function relay(answer: IncomingMessage, response: ServerResponse, fault: Fault | Rewrite, random: () => number) {
  answer.on('error', () => response.destroy());
  if (fault === 'none') {
    response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
    return void answer.pipe(response);
  }
  const chunks: Buffer[] = [];
  answer.on('data', (chunk) => chunks.push(chunk));
  answer.on('end', () => {
    if (fault === 'dropAnswer') return void response.destroy();
    if (fault === '502 after') return refuse(response, '502');
    const body = Buffer.concat(chunks);
    if (typeof fault === 'object')
      return void response
        .writeHead(answer.statusCode!)
        .end(answer.statusCode === 200 ? fault.answer(body.toString()) : body);
    if (fault === 'gzip')
      return void response.writeHead(answer.statusCode!, { 'content-encoding': 'gzip' }).end(gzipSync(body));
    response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
    response.write(body.subarray(0, Math.floor(random() * body.length)), () => response.destroy());
  });
}

function refuse(response: ServerResponse, fault: string) {
  const [code, status] = [Number(fault), REFUSALS[fault]];
  response
    .writeHead(code)
    .end(status ? JSON.stringify({ error: { code, status, message: 'Injected.' } }) : '<html>Bad Gateway</html>');
}
