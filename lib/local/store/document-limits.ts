// The limits on a document as it will be stored, however many writes and transforms made it.
import { isVectorValue } from '../../values/fields';
import { documentSize, MAX_DOCUMENT_BYTES, MAX_FIELD_NAME_BYTES } from '../../values/size';
import type { WireFields, WireValue } from '../../values/wire';
import { invalid } from '../api-error';

/** Inside an array a path starts afresh, and production leaves a key there this many bytes fewer. */
const ARRAY_PREFIX_BYTES = 6;

/** The size of a document that is within the limits. */
export function checkedSize(name: string, fields: WireFields): number {
  const size = documentSize(name, fields);
  if (size > MAX_DOCUMENT_BYTES) {
    throw invalid(
      `Document '${name}' cannot be written because its size (${size.toLocaleString('en-US')} bytes) ` +
        `exceeds the maximum allowed size of ${MAX_DOCUMENT_BYTES.toLocaleString('en-US')} bytes.`,
    );
  }
  if (size > MAX_FIELD_NAME_BYTES) checkPaths(fields, 0);
  return size;
}

/** The limit on a field's name also holds for the dotted path to a field inside maps. */
function checkPaths(fields: WireFields | undefined, prefixBytes: number): void {
  for (const key in fields) {
    const bytes = prefixBytes + Buffer.byteLength(key);
    if (bytes > MAX_FIELD_NAME_BYTES) throw invalid(`property path is longer than ${MAX_FIELD_NAME_BYTES} bytes.`);
    checkInside(fields[key], bytes + 1);
  }
}

function checkInside(value: WireValue, prefixBytes: number): void {
  if (value.mapValue && !isVectorValue(value)) checkPaths(value.mapValue.fields, prefixBytes);
  value.arrayValue?.values?.forEach((element) => checkInside(element, ARRAY_PREFIX_BYTES));
}
