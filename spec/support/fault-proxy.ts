import { Agent, createServer, IncomingMessage, request as httpRequest, ServerResponse } from 'node:http';
import { AddressInfo } from 'node:net';
import { gzipSync } from 'node:zlib';

/**
 * What happens to one request. `dropRequest` and the plain statuses keep it from the server; `dropAnswer`, `cutBody`
 * and `502 after` strike once the server has carried it out. `gzip` only compresses the answer, as Google does.
 */
export type Fault = 'none' | 'gzip' | 'dropRequest' | 'dropAnswer' | 'cutBody' | '429' | '502' | '503' | '502 after';

export interface ProxiedRequest {
  /** Such as `commit` or `runQuery`. */
  verb: string;
  headers: IncomingMessage['headers'];
  body: string;
  fault: Fault;
}

/** Numbers from 0 to 1, the same for the same seed. */
export function seededRandom(seed: number): () => number {
  let state = seed >>> 0;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** An HTTP proxy on loopback, in front of `target` (`host:port`), that does to each request what `choose` says. */
export async function startFaultProxy(
  target: string,
  choose: (request: Omit<ProxiedRequest, 'fault'>) => Fault = () => 'none',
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
      if (fault === 'dropRequest') return void response.destroy();
      if (fault === '429' || fault === '502' || fault === '503') return refuse(response, fault);

      const onward = httpRequest(`http://${target}${url}`, { method, agent, headers: { ...headers, host: target } });
      onward.on('response', (answer) => relay(answer, response, fault, random));
      onward.on('error', () => response.destroy()).end(body);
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

function relay(answer: IncomingMessage, response: ServerResponse, fault: Fault, random: () => number) {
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
    if (fault === 'gzip')
      return void response.writeHead(answer.statusCode!, { 'content-encoding': 'gzip' }).end(gzipSync(body));
    response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
    response.write(body.subarray(0, Math.floor(random() * body.length)), () => response.destroy());
  });
}

function refuse(response: ServerResponse, fault: '429' | '502' | '503') {
  const code = Number(fault);
  const status = code === 429 ? 'RESOURCE_EXHAUSTED' : 'UNAVAILABLE';
  const body =
    code === 502 ? '<html>Bad Gateway</html>' : JSON.stringify({ error: { code, status, message: 'Injected.' } });
  response.writeHead(code).end(body);
}
