import { createServer, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import { connect, createServer as createTcpServer, type AddressInfo, type Socket } from 'node:net';
import { decodeMessage } from '../../../lib/proto/decode';
import { encodeMessage } from '../../../lib/proto/encode';
import { frameMessage, FrameReader } from '../../../lib/proto/grpc-frames';
import { encodeGrpcMessage } from '../../../lib/proto/grpc-headers';
import { until } from './until';

/** A consistency point whose resume token is valid base64, as gRPC needs. */
export const tokenAt = (seconds: number) => Buffer.from(`t${seconds}`).toString('base64');
export const pointAt = (seconds: number) => ({
  targetChange: { readTime: new Date(seconds * 1000).toISOString(), resumeToken: tokenAt(seconds) },
});

/** One Listen call, which says only what a test tells it to. */
export class GrpcCall {
  readonly messages: any[] = [];
  private trailers = {};

  constructor(
    readonly stream: ServerHttp2Stream,
    readonly headers: IncomingHttpHeaders,
  ) {}

  get targets() {
    return this.messages.flatMap((message) => message.addTarget ?? []);
  }

  send(...responses: object[]) {
    for (const response of responses) this.write(frameMessage(encodeMessage('ListenResponse', response)));
  }

  write(bytes: Uint8Array, headers = {}) {
    if (this.stream.destroyed) return;
    if (!this.stream.headersSent) {
      this.stream.respond({ 'content-type': 'application/grpc', ...headers }, { waitForTrailers: true });
      this.stream.on('wantTrailers', () => this.stream.sendTrailers(this.trailers));
    }
    this.stream.write(bytes);
  }

  /** Ends the call with a status: in trailers, or in the headers if none were sent yet. */
  end(code: number, message = '') {
    this.trailers = { 'grpc-status': String(code), 'grpc-message': encodeGrpcMessage(message) };
    if (this.stream.headersSent) this.stream.end();
    else this.stream.respond({ 'content-type': 'application/grpc', ...this.trailers }, { endStream: true });
  }
}

/** A bare gRPC Listen server on loopback, with no database behind it. */
export async function startScriptedGrpc() {
  const server = createServer();
  const grpc = {
    calls: [] as GrpcCall[],
    pings: 0,
    onMessage: undefined as ((call: GrpcCall, message) => unknown) | undefined,
    /** The call of that number, once it has a target. */
    call: (index: number) => until(() => (grpc.calls[index]?.targets.length ? grpc.calls[index] : undefined)),
    ...(await listening(server)),
  };
  server.on('session', (session) => session.on('ping', () => grpc.pings++));
  server.on('stream', (stream: ServerHttp2Stream, headers) => {
    const [call, frames] = [new GrpcCall(stream, headers), new FrameReader({ maxBytes: 1e7 })];
    grpc.calls.push(call);
    stream.on('error', () => {});
    stream.on('data', (chunk: Buffer) => {
      frames.push(chunk);
      for (let bytes; (bytes = frames.read());) {
        call.messages.push(decodeMessage('ListenRequest', bytes));
        if (!stream.writableEnded) grpc.onMessage?.(call, call.messages.at(-1));
      }
    });
  });
  return grpc;
}

/** One port before two servers: HTTP/2 goes to `hosts.grpc`, or nowhere without one, and the rest to `hosts.http`. */
export async function startFront(hosts: { http: string; grpc?: string }) {
  const state = { hosts, grpcConnections: 0, muted: new Set<Socket>() };
  const server = createTcpServer({ noDelay: true }, (client) => {
    client.on('error', () => {});
    client.once('data', (first) => {
      const isGrpc = first.toString('latin1').startsWith('PRI');
      state.grpcConnections += Number(isGrpc);
      const host = isGrpc ? hosts.grpc : hosts.http;
      if (!host) return;
      const upstream = connect({ host: '127.0.0.1', port: Number(host.split(':')[1]), noDelay: true });
      upstream.on('error', () => {}).on('close', () => client.end());
      upstream.on('data', (bytes) => state.muted.has(client) || client.write(bytes)).write(first);
      client.on('close', () => upstream.destroy()).pipe(upstream);
    });
  });
  return Object.assign(state, await listening(server));
}

/** Starts a server on a free port of loopback, and keeps count of its sockets. */
export async function listening(server) {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  return {
    host: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    sockets,
    stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroy();
      return closed;
    },
  };
}
