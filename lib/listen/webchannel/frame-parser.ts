import { FirestoreError } from '../../errors';

/** Far above any real frame, and below the longest string that V8 can hold. */
const MAX_FRAME_LENGTH = 256 * 1024 * 1024;
const MAX_HEADER_LENGTH = 16;

/** Splits a WebChannel body into its frames: a decimal length in UTF-16 code units, a newline, and that much JSON. */
export class FrameParser {
  readonly #decoder = new TextDecoder('utf-8', { fatal: true });
  #header = '';
  #body = '';
  /** How much of the present frame's JSON has yet to come; 0 while its length is being read. */
  #missing = 0;

  /** Gives the value of each frame that these bytes complete. They may be cut anywhere, even inside a character. */
  *push(bytes: Uint8Array): Generator<unknown> {
    const text = this.#decode(bytes);
    for (let at = 0; at < text.length;) {
      if (this.#missing === 0) {
        this.#readHeader(text[at++]);
        continue;
      }
      const part = text.slice(at, at + this.#missing);
      at += part.length;
      this.#body += part;
      this.#missing -= part.length;
      if (this.#missing === 0) yield this.#takeBody();
    }
  }

  /** Throws if the body has stopped in the middle of a frame. */
  end(): void {
    this.#decode(undefined);
    if (this.#missing > 0 || this.#header !== '') throw brokenFrame('is cut short');
  }

  #decode(bytes: Uint8Array | undefined): string {
    try {
      return this.#decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw brokenFrame('is not UTF-8');
    }
  }

  #readHeader(character: string): void {
    if (character >= '0' && character <= '9' && this.#header.length < MAX_HEADER_LENGTH) {
      this.#header += character;
    } else if (character !== '\n') {
      throw brokenFrame('does not start with its length');
    } else if (this.#header !== '') {
      this.#missing = Number(this.#header);
      this.#header = '';
      if (this.#missing === 0 || this.#missing > MAX_FRAME_LENGTH) throw brokenFrame('has an impossible length');
    }
  }

  #takeBody(): unknown {
    const json = this.#body;
    this.#body = '';
    try {
      return JSON.parse(json);
    } catch {
      throw brokenFrame('is not JSON');
    }
  }
}

/** The error for a frame that cannot be read. It quotes none of the frame, which holds users' data. */
export function brokenFrame(fault: string): FirestoreError {
  return new FirestoreError('INTERNAL', `A WebChannel frame ${fault}.`);
}
