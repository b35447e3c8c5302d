import { gunzipSync, gzipSync, inflateSync } from 'node:zlib';

/** A frame begins with a flag for compression, then the length of its message in four bytes. */
const PREFIX_BYTES = 5;
const DECOMPRESSORS = new Map([
  ['gzip', gunzipSync],
  ['deflate', inflateSync],
]);

/** The value for a `grpc-accept-encoding` header: what `FrameReader` can read. */
export const ACCEPTED_ENCODINGS = 'identity,deflate,gzip';

/** Bytes that break gRPC's framing, with the status that the call should end with. */
export class FrameError extends Error {
  override readonly name = 'FrameError';

  constructor(
    readonly status: 'RESOURCE_EXHAUSTED' | 'UNIMPLEMENTED' | 'INTERNAL',
    message: string,
  ) {
    super(message);
  }
}

/** Puts a message in a frame. With `gzip`, the call's `grpc-encoding` header must say so. */
export function frameMessage(message: Uint8Array, { gzip = false } = {}): Buffer {
  const body = gzip ? gzipSync(message) : message;
  const frame = Buffer.allocUnsafe(PREFIX_BYTES + body.length);
  frame[0] = gzip ? 1 : 0;
  frame.writeUInt32BE(body.length, 1);
  frame.set(body, PREFIX_BYTES);
  return frame;
}

export interface FrameReaderOptions {
  /** The most bytes that a message may have, before and after it is decompressed. */
  maxBytes: number;
  /** The peer's `grpc-encoding` header. */
  encoding?: string;
}

/** Splits one direction of a gRPC call into its messages, however the bytes were divided on the way. */
export class FrameReader {
  #chunks: Uint8Array[] = [];
  #buffered = 0;
  /** The prefix of the frame whose message has not all arrived. */
  #prefix?: Buffer;

  constructor(private readonly options: FrameReaderOptions) {}

  /** Adds bytes that have arrived. */
  push(chunk: Uint8Array): void {
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
  }

  /** The next message, or undefined until it is whole. One that is too large is refused as soon as its prefix shows it. */
  read(): Uint8Array | undefined {
    const prefix = (this.#prefix ??= this.#take(PREFIX_BYTES));
    if (!prefix) return undefined;
    const [flag, length] = [prefix[0], prefix.readUInt32BE(1)];
    if (flag > 1) throw new FrameError('INTERNAL', `A gRPC frame begins with 0 or 1, not ${flag}.`);
    if (length > this.options.maxBytes) throw this.#tooLarge(`${length} bytes`);
    const body = this.#take(length);
    if (!body) return undefined;
    this.#prefix = undefined;
    return flag === 1 ? this.#decompress(body) : body;
  }

  /** Throws if the bytes ended within a frame. Call it once they have ended, and `read` has nothing more. */
  end(): void {
    if (this.#prefix || this.#buffered > 0) throw new FrameError('INTERNAL', 'The gRPC stream ended within a message.');
  }

  #take(length: number): Buffer | undefined {
    if (this.#buffered < length) return undefined;
    const [first] = this.#chunks;
    const bytes =
      this.#chunks.length === 1
        ? Buffer.from(first.buffer, first.byteOffset, first.length)
        : Buffer.concat(this.#chunks);
    this.#buffered -= length;
    this.#chunks = this.#buffered > 0 ? [bytes.subarray(length)] : [];
    return bytes.subarray(0, length);
  }

  #decompress(body: Buffer): Buffer {
    const { encoding = 'identity', maxBytes } = this.options;
    if (encoding === 'identity')
      throw new FrameError('INTERNAL', 'A gRPC message is compressed, but grpc-encoding does not say how.');
    const decompress = DECOMPRESSORS.get(encoding);
    if (!decompress) {
      throw new FrameError(
        'UNIMPLEMENTED',
        `The grpc-encoding ${JSON.stringify(encoding)} is not one of ${ACCEPTED_ENCODINGS}.`,
      );
    }
    try {
      return decompress(body, { maxOutputLength: maxBytes });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw this.#tooLarge('once decompressed');
      throw new FrameError('INTERNAL', `A gRPC message is not valid ${encoding}: ${(error as Error).message}.`);
    }
  }

  #tooLarge(size: string): FrameError {
    return new FrameError(
      'RESOURCE_EXHAUSTED',
      `A gRPC message (${size}) is larger than the limit of ${this.options.maxBytes} bytes.`,
    );
  }
}
