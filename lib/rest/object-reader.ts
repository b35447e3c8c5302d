import type { Call } from './call';
import type { BodyReader } from './exchange';
import { isRecord, type JsonObject, parseJson } from './json';
import { errorOfMember, unreadableAnswer } from './status-error';

/** Reads an answer that is one JSON object. */
export class ObjectReader<T> implements BodyReader {
  /** The answer, once the attempt has succeeded. */
  value!: T;

  readonly #call: Call;
  readonly #isComplete: (answer: JsonObject) => boolean;
  readonly #chunks: Buffer[] = [];

  constructor(call: Call, isComplete: (answer: JsonObject) => boolean) {
    this.#call = call;
    this.#isComplete = isComplete;
  }

  write(chunk: Buffer): void {
    this.#chunks.push(chunk);
  }

  end(): void {
    const answer = parseJson(Buffer.concat(this.#chunks).toString());
    if (!isRecord(answer)) throw unreadableAnswer('it is cut off or is not a JSON object');
    if (answer.error !== undefined) throw errorOfMember(answer.error, this.#call.token?.value);
    if (!this.#isComplete(answer)) throw unreadableAnswer('it does not answer the request');
    this.value = answer as T;
  }
}
