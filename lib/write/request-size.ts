import { EncodeError } from '../errors';
import { nameOfWrite } from '../values/fields';
import { pathOfName } from '../values/resource-path';
import type { WireFields, WireValue, Write } from '../values/wire';

/** Firestore documents 10 MiB, and takes up to this much JSON. */
const MAX_REQUEST_BYTES = 11 * 1024 * 1024;
/** About what stands around a value, as in `{"mapValue":{}},`. None has less. */
const VALUE_BYTES = 16;

/** Adds up the writes of one commit, so that one which Firestore is certain to refuse fails before more is gathered. */
export class RequestSize {
  #bytes = 0;
  #writes = 0;

  /** Counts a write, or throws `EncodeError` if it would pass the limit. */
  add(write: Write, kind: 'batch' | 'transaction'): void {
    const name = nameOfWrite(write);
    let bytes = this.#bytes + name.length + fieldsBytes(write.update?.fields);
    for (const { appendMissingElements, removeAllFromArray } of write.updateTransforms ?? [])
      bytes += valueBytes({ arrayValue: appendMissingElements ?? removeAllFromArray });
    if (bytes > MAX_REQUEST_BYTES) {
      const document = pathOfName(name);
      throw new EncodeError(
        `Cannot write ${document}: after ${this.#writes} writes the ${kind} is past the 10 MiB that a request holds. Split it, or use saveMany().`,
        { document },
      );
    }
    this.#bytes = bytes;
    this.#writes++;
  }
}

// These give no more than the length of the JSON, without making it.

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
