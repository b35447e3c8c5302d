import type { Gunzip } from 'node:zlib';

type Zlib = typeof import('node:zlib');

/** Where an inflater's output goes. None of these throw. */
export interface InflaterTarget {
  data(chunk: Buffer): void;
  end(): void;
  damaged(): void;
  /** More input is welcome, after `write` said that it was not. */
  drain(): void;
}

const SMALL_BODY_BYTES = 16 * 1024;

let loaded: Zlib | undefined;
const zlib = (): Zlib => (loaded ??= require('node:zlib') as Zlib);

/** Unpacks a gzip body. One that is small and arrives at once is spared the stream and its trips to the thread pool. */
export class Inflater {
  readonly #target: InflaterTarget;
  #held: Buffer[] = [];
  #heldBytes = 0;
  #patience: NodeJS.Immediate | undefined;
  #stream: Gunzip | undefined;

  constructor(target: InflaterTarget) {
    this.#target = target;
  }

  /** Returns whether more input is welcome. */
  write(chunk: Buffer): boolean {
    if (this.#stream) return this.#stream.write(chunk);
    this.#held.push(chunk);
    this.#heldBytes += chunk.length;
    if (this.#heldBytes > SMALL_BODY_BYTES) return this.#startStream();
    this.#patience ??= setImmediate(() => this.#startStream());
    return true;
  }

  end(): void {
    if (this.#stream) return void this.#stream.end();
    clearImmediate(this.#patience);
    let body: Buffer;
    try {
      body = zlib().gunzipSync(Buffer.concat(this.#held));
    } catch {
      return this.#target.damaged();
    }
    this.#target.data(body);
    this.#target.end();
  }

  pause(): void {
    this.#stream?.pause();
  }

  resume(): void {
    this.#stream?.resume();
  }

  destroy(): void {
    clearImmediate(this.#patience);
    this.#stream?.destroy();
  }

  #startStream(): boolean {
    clearImmediate(this.#patience);
    this.#stream = zlib()
      .createGunzip({ chunkSize: 64 * 1024 })
      .on('data', (chunk: Buffer) => this.#target.data(chunk))
      .on('end', () => this.#target.end())
      .on('error', () => this.#target.damaged())
      .on('drain', () => this.#target.drain());
    return this.#stream.write(Buffer.concat(this.#held.splice(0)));
  }
}
