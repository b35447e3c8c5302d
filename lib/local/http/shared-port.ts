import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';

const ADDRESS = '127.0.0.1';
/** Google's SDK opens a connection for each call under way. Those beyond the queue stall for a second or more. */
const CONNECTION_QUEUE = 4096;
/** How every HTTP/2 connection begins, and no HTTP/1.1 request does. */
const HTTP2_START = 'PRI *';

/** Who takes a connection, once its first bytes have shown which version of HTTP it speaks. */
export type Acceptors = Record<'http1' | 'http2', (socket: Socket) => void>;

/** One port on loopback that takes both HTTP/1.1 and cleartext HTTP/2, as Google's emulator does. */
export class SharedPort {
  readonly #sockets = new Set<Socket>();
  readonly #server: Server;

  constructor(acceptors: Acceptors) {
    this.#server = createServer({ noDelay: true }, (socket) => {
      this.#sockets.add(socket);
      socket.on('close', () => this.#sockets.delete(socket));
      // A client that resets its connection is no fault of the server's.
      socket.on('error', () => {});
      handOver(socket, acceptors);
    });
  }

  /** Resolves to the address and port, once they take connections. */
  listen(port: number): Promise<string> {
    return new Promise((resolve, reject) => {
      this.#server.on('error', (error: NodeJS.ErrnoException) => reject(explain(error, port)));
      this.#server.listen(port, ADDRESS, CONNECTION_QUEUE, () =>
        resolve(`${ADDRESS}:${(this.#server.address() as AddressInfo).port}`),
      );
    });
  }

  /** Closes the port and every connection, whatever is under way on it. */
  close(): Promise<void> {
    return new Promise((resolve) => {
      this.#server.close(() => resolve());
      for (const socket of this.#sockets) socket.destroy();
    });
  }
}

function handOver(socket: Socket, acceptors: Acceptors): void {
  let head = Buffer.alloc(0);
  socket.on('data', function inspect(chunk: Buffer) {
    head = Buffer.concat([head, chunk]);
    const start = head.toString('latin1', 0, HTTP2_START.length);
    if (start.length < HTTP2_START.length && HTTP2_START.startsWith(start)) return;
    // Paused first, so that the bytes that are put back wait for their new reader.
    socket.off('data', inspect).pause().unshift(head);
    if (start === HTTP2_START) return acceptors.http2(socket);
    socket.allowHalfOpen = true;
    acceptors.http1(socket);
    socket.resume();
  });
}

function explain(error: NodeJS.ErrnoException, port: number): Error {
  const reason = { EADDRINUSE: 'is already in use', EACCES: 'is not open to this user' }[error.code ?? ''];
  if (!reason) return error;
  const message = `Port ${port} on ${ADDRESS} ${reason}. Choose another port, or 0 for any free one.`;
  return Object.assign(new Error(message, { cause: error }), { code: error.code });
}
