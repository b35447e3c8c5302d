import { EncodeError } from '../errors';
import { nameOfWrite } from '../values/fields';
import { pathOfName } from '../values/resource-path';
import type { WireFields, WireValue, Write } from '../values/wire';

/** Firestore documents 10 MiB, and takes up to this much JSON. */
const MAX_JSON_BYTES = 11 * 1024 * 1024;
/** About what stands around a value, as in `{"mapValue":{}},`. None has less. */
const VALUE_BYTES = 16;
/** No stored byte takes more JSON than this: a `false` in an array takes 23 bytes. */
const MOST_JSON_PER_BYTE = 32;

/**
 * Adds up the writes of one commit as they are encoded, so that one which Firestore is certain to refuse fails before
 * more is gathered, even where the calls are not awaited one by one.
 */
export class RequestSize {
  #bytes = 0;
  /** Writes that are too small to matter yet, and the most JSON that they can take. */
  readonly #unmeasured: Write[] = [];
  #mostUnmeasured = 0;
  /** The path of the document that passed the limit. */
  #refused: string | undefined;
  #closed = false;

  constructor(private readonly unit: { readonly kind: string }) {}

  /** Counts a write, or throws `EncodeError` if it passes the limit. `leastSize` is its content's, if that is known. */
  add(write: Write, leastSize: number | undefined): void {
    if (this.#closed) return;
    const name = nameOfWrite(write);
    this.#unmeasured.push(write);
    this.#mostUnmeasured += name.length + (leastSize ?? Infinity) * MOST_JSON_PER_BYTE;
    if (this.#bytes + this.#mostUnmeasured <= MAX_JSON_BYTES) return;
    for (const unmeasured of this.#unmeasured.splice(0)) this.#bytes += writeBytes(unmeasured);
    this.#mostUnmeasured = 0;
    if (this.#bytes > MAX_JSON_BYTES) this.#refused ??= pathOfName(name);
    this.checkRoom();
  }

  /** Throws if the limit has been passed, so that nothing more is encoded. */
  checkRoom(): void {
    const document = this.#refused;
    if (document === undefined || this.#closed) return;
    throw new EncodeError(
      `With the write to ${document}, the ${this.unit.kind} is past the 10 MiB that a request holds. Split it, or use saveMany().`,
      { document },
    );
  }

  /** Stops counting once all is gathered: a write that is made again takes the place of its earlier form. */
  close(): void {
    this.#closed = true;
    this.#unmeasured.length = 0;
  }
}

// These give no more than the length of the JSON, without making it.

function writeBytes(write: Write): number {
  let bytes = nameOfWrite(write).length + fieldsBytes(write.update?.fields);
  for (const { appendMissingElements, removeAllFromArray } of write.updateTransforms ?? [])
    bytes += valueBytes({ arrayValue: appendMissingElements ?? removeAllFromArray });
  return bytes;
}

function fieldsBytes(fields: WireFields | undefined): number {
  let bytes = 0;
  for (const key in fields) bytes += key.length + 3 + valueBytes(fields[key]);
  return bytes;
}

function valueBytes(value: WireValue): number {
  const text = value.stringValue ?? value.bytesValue ?? value.referenceValue;
  // Most text is short, and measuring it exactly would cost more than all the rest.
  if (text !== undefined) return VALUE_BYTES + (text.length > 1000 ? Buffer.byteLength(text) : text.length);
  if (value.mapValue) return VALUE_BYTES + fieldsBytes(value.mapValue.fields);
  let bytes = VALUE_BYTES;
  if (value.arrayValue?.values) for (const element of value.arrayValue.values) bytes += valueBytes(element);
  return bytes;
}
