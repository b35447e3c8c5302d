import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { until } from './until';

export interface Request {
  kind: 'handshake' | 'back' | 'forward' | 'terminate';
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  parameters: Record<string, string>;
  form: Record<string, string>;
}

export function frame(value: unknown): string {
  const json = JSON.stringify(value, null, 1);
  return `${json.length}\n${json}`;
}

/** One WebChannel session, which says only what a test tells it to. */
export class Session {
  /** The client's messages, without repeats. */
  readonly messages: any[] = [];
  back: ServerResponse | undefined;
  forgotten = false;
  terminated = false;
  private readonly arrays: [number, unknown][] = [];

  constructor(
    readonly id: string,
    readonly headers: string,
  ) {}

  get targets() {
    return this.messages.flatMap((message) => message.addTarget ?? []);
  }

  get lastId() {
    return this.arrays.length;
  }

  send(...responses: object[]) {
    this.sendPayloads(...responses.map((response) => [response]));
  }

  sendPayloads(...payloads: unknown[]) {
    const arrays = payloads.map((payload, i): [number, unknown] => [this.lastId + i + 1, payload]);
    this.arrays.push(...arrays);
    this.back?.write(frame(arrays));
  }

  /** Ends the stream as production does: inside a 200 that then stays open. */
  refuse(status: string, message = status) {
    this.sendPayloads({ __sm__: { status: [[{ error: { code: 400, message, status } }]] } }, ['close']);
  }

  /** Lets go of the back channel, leaving its socket to the caller. */
  detach() {
    const back = this.back!;
    this.back = undefined;
    return back;
  }

  attach(response: ServerResponse, acknowledged: number) {
    this.back = response;
    response.flushHeaders();
    if (acknowledged < this.lastId) response.write(frame(this.arrays.slice(acknowledged)));
  }

  accept(form: Record<string, string>) {
    for (let i = 0; i < Number(form.count); i++)
      this.messages[Number(form.ofs) + i] = JSON.parse(form[`req${i}___data__`]);
  }
}

/** A bare WebChannel server on loopback, with no database behind it. */
export class ScriptedServer {
  readonly requests: Request[] = [];
  readonly sessions: Session[] = [];
  readonly sockets = new Set<Socket>();
  keepAliveMs = 30_000;
  sendsSessionHeader = true;
  /** Called for each message, once it has been recorded. */
  onMessage: ((session: Session, message) => void) | undefined;
  port = 0;
  private readonly overrides: { kind: string; answer(response: ServerResponse, request: Request): unknown }[] = [];
  private readonly server = createServer(async (incoming, response) => {
    const body = Buffer.concat(await incoming.toArray().catch(() => [])).toString();
    const url = new URL(incoming.url!, 'http://loopback');
    const parameters = Object.fromEntries(url.searchParams);
    const { SID, TYPE } = parameters;
    const kind = !SID ? 'handshake' : TYPE === 'terminate' ? TYPE : TYPE === 'xmlhttp' ? 'back' : 'forward';
    const form = Object.fromEntries(new URLSearchParams(body));
    const { method, headers } = incoming;
    this.answer({ kind, method: method!, path: url.pathname, headers, parameters, form }, response);
  }).on('connection', (socket) => {
    this.sockets.add(socket);
    socket.on('close', () => this.sockets.delete(socket));
  });

  get host() {
    return `127.0.0.1:${this.port}`;
  }

  /** After `stop`, starts again on the same port, with every session forgotten. */
  async start() {
    await new Promise<void>((resolve) => this.server.listen(this.port, '127.0.0.1', resolve));
    this.port = (this.server.address() as AddressInfo).port;
    return this;
  }

  async stop() {
    for (const session of this.sessions) session.forgotten = true;
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  /** Has the next requests of a kind answered, or left unanswered, by the test. */
  override(kind: Request['kind'], answer: (response: ServerResponse, request: Request) => unknown, times = 1) {
    while (times-- > 0) this.overrides.push({ kind, answer });
  }

  of(kind: Request['kind']) {
    return this.requests.filter((request) => request.kind === kind);
  }

  /** The session of that number, once it has a back channel. */
  session(index: number) {
    return until(() => (this.sessions[index]?.back ? this.sessions[index] : undefined));
  }

  private answer(request: Request, response: ServerResponse) {
    this.requests.push(request);
    const override = this.overrides.findIndex(({ kind }) => kind === request.kind);
    if (override >= 0) return this.overrides.splice(override, 1)[0].answer(response, request);

    const { kind, parameters, form } = request;
    if (kind === 'handshake') {
      const session = new Session(`sid${this.sessions.length}`, form.headers);
      this.sessions.push(session);
      if (this.sendsSessionHeader) response.setHeader('x-http-session-id', `g-${session.id}`);
      response.end(frame([[0, ['c', session.id, '', 8, 15, this.keepAliveMs]]]));
      return this.accept(session, form);
    }
    const session = this.sessions.find(({ id, forgotten }) => id === parameters.SID && !forgotten);
    if (!session || (this.sendsSessionHeader && parameters.gsessionid !== `g-${session.id}`)) {
      return response.writeHead(400).end('<html><title>Error 400</title>Unknown SID</html>');
    }
    if (kind === 'back') return session.attach(response, Number(parameters.AID));
    if (kind === 'terminate') session.terminated = true;
    else this.accept(session, form);
    response.end(kind === 'forward' ? frame([session.back ? 1 : 0, session.lastId, 7]) : '');
  }

  private accept(session: Session, form: Record<string, string>) {
    const known = session.messages.length;
    session.accept(form);
    for (const message of session.messages.slice(known)) this.onMessage?.(session, message);
  }
}
