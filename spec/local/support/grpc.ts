import { connect, type ClientHttp2Session, type ClientHttp2Stream, type OutgoingHttpHeaders } from 'node:http2';
import { decodeMessage } from '../../../lib/proto/decode';
import { encodeMessage } from '../../../lib/proto/encode';
import { frameMessage, FrameReader } from '../../../lib/proto/grpc-frames';
import { decodeGrpcMessage } from '../../../lib/proto/grpc-headers';
import { METHODS, SERVICE_PATH, type MethodName } from '../../../lib/proto/methods';
import { statusOfGrpcCode } from '../../../lib/values/status';

/** One gRPC call, whose bytes are read only when a test asks for a message. */
export class RawCall {
  readonly stream: ClientHttp2Stream;
  #status = 'no status';
  #responses?: AsyncGenerator<any>;

  constructor(
    session: ClientHttp2Session,
    private readonly method: MethodName,
    headers: OutgoingHttpHeaders,
  ) {
    const standard = { ':method': 'POST', ':path': SERVICE_PATH + method, 'content-type': 'application/grpc' };
    this.stream = session.request({ ...standard, te: 'trailers', ...headers });
    const note = ({ 'grpc-status': code, 'grpc-message': message }) => {
      if (code === '0') this.#status = 'OK';
      else if (code) this.#status = `${statusOfGrpcCode(Number(code))}: ${decodeGrpcMessage(message)}`;
    };
    this.stream
      .on('response', note)
      .on('trailers', note)
      .on('error', () => {});
  }

  frame(request: object, options?: { gzip: boolean }): Buffer {
    return frameMessage(encodeMessage(METHODS[this.method].request, request), options);
  }

  send(...requests: object[]): this {
    for (const request of requests) this.stream.write(this.frame(request));
    return this;
  }

  end(bytes?: Uint8Array): this {
    this.stream.end(bytes);
    return this;
  }

  /** The next response, or undefined at the end. */
  async next() {
    return (await (this.#responses ??= this.#read()).next()).value;
  }

  /** The remaining responses, and the status as one line: `OK`, or `NOT_FOUND: why`. */
  async outcome(): Promise<{ status: string; responses: any[] }> {
    const responses: any[] = [];
    for (let response; (response = await this.next());) responses.push(response);
    return { status: this.#status, responses };
  }

  async status(): Promise<string> {
    return (await this.outcome()).status;
  }

  async *#read() {
    const frames = new FrameReader({ maxBytes: 2 ** 30 });
    for await (const chunk of this.stream.iterator({ destroyOnReturn: false })) {
      frames.push(chunk);
      for (let bytes; (bytes = frames.read());) yield decodeMessage(METHODS[this.method].response, bytes);
    }
  }
}

/** One HTTP/2 connection to a server. */
export class RawGrpc {
  readonly session: ClientHttp2Session;

  constructor(host: string) {
    this.session = connect(`http://${host}`, { maxSessionMemory: 1000 }).on('error', () => {});
  }

  open(method: MethodName, headers: OutgoingHttpHeaders = {}): RawCall {
    return new RawCall(this.session, method, headers);
  }

  call(method: MethodName, request: object, headers?: OutgoingHttpHeaders): RawCall {
    return this.open(method, headers).send(request).end();
  }

  /** Resolves once the server has taken all that was sent before. */
  async settle(): Promise<void> {
    await this.call('Rollback', {}).status();
  }
}

/** A new connection for each test of the enclosing `describe` or file. */
export function useGrpc(host: () => string): () => RawGrpc {
  let grpc: RawGrpc;
  beforeEach(() => void (grpc = new RawGrpc(host())));
  afterEach(() => grpc.session.destroy());
  return () => grpc;
}
