/** Bytes that are not the message expected, or JSON that does not fit it. The text never quotes a value. */
export class ProtoError extends Error {
  override readonly name = 'ProtoError';
}

/** How deep messages may nest. A document at Firestore's limit of 20 levels needs about 50. */
export const MAX_DEPTH = 200;

/** Follows where a conversion is, so that a failure can name the place. */
export class FieldTrail {
  readonly #names: string[] = [];

  enter(name: string): void {
    if (this.#names.push(name) > MAX_DEPTH) throw new Error(`messages are nested more than ${MAX_DEPTH} deep`);
  }

  leave(): void {
    this.#names.pop();
  }

  /** The error for `cause`, which was thrown at the present place. */
  failure(action: string, cause: unknown): ProtoError {
    const names = this.#names.length > 8 ? [...this.#names.slice(0, 4), '…', ...this.#names.slice(-3)] : this.#names;
    const place = names.length > 0 ? ` at ${names.join('.')}` : '';
    return new ProtoError(`Cannot ${action}${place}: ${(cause as Error).message}.`, { cause });
  }
}
