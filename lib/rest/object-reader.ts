import type { Call } from './call';
import type { BodyReader } from './exchange';
import { isRecord, type JsonObject, parseJson } from './json';
import type { ApiRequest } from './route';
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

/** Sends a request that does no harm twice, until it is answered. */
export async function askUntilAnswered<T>(
  call: Call,
  request: ApiRequest,
  isComplete: (answer: JsonObject) => boolean,
): Promise<T> {
  for (;;) {
    const reader = new ObjectReader<T>(call, isComplete);
    const failure = await call.send(request, reader);
    if (!failure) return reader.value;
    if (!failure.transient) throw failure.error;
    await call.backOff(failure);
  }
}
