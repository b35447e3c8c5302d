import { isVectorValue, vectorElements } from './fields';
import { pathOfName } from './resource-path';
import type { WireFields, WireValue } from './wire';

export const MAX_DOCUMENT_BYTES = 1_048_576;
export const MAX_REQUEST_BYTES = 10 * MAX_DOCUMENT_BYTES;
/** How deep maps and arrays may nest. A top-level one is at depth 1. */
export const MAX_DEPTH = 20;
export const MAX_FIELD_NAME_BYTES = 1500;
export const MAX_TRANSFORMS = 500;

type TextSize = (text: string) => number;

const exactBytes: TextSize = (text) => Buffer.byteLength(text);
const leastBytes: TextSize = (text) => text.length;
const mostBytes: TextSize = (text) => text.length * 3;

/** A document's size as Firestore counts it against {@link MAX_DOCUMENT_BYTES}. */
export function documentSize(name: string, fields: WireFields | undefined): number {
  return nameSize(name) + fieldsSize(fields, exactBytes) + 32;
}

/** Whether a document is too large. Most are so far from it that their text need not be measured. */
export function exceedsDocumentSize(name: string, fields: WireFields): boolean {
  if (mostBytes(name) + fieldsSize(fields, mostBytes) + 48 <= MAX_DOCUMENT_BYTES) return false;
  return documentSize(name, fields) > MAX_DOCUMENT_BYTES;
}

/** The least that a value can add to a document's size. Text is not measured. */
export function leastSize(value: WireValue): number {
  return valueSize(value, leastBytes);
}

function nameSize(name: string): number {
  return exactBytes(pathOfName(name)) + 1 + 16;
}

function fieldsSize(fields: WireFields | undefined, textSize: TextSize): number {
  let size = 0;
  for (const key in fields) size += textSize(key) + 1 + valueSize(fields[key], textSize);
  return size;
}

function valueSize(value: WireValue, textSize: TextSize): number {
  if (value.stringValue !== undefined) return textSize(value.stringValue) + 1;
  if (value.integerValue !== undefined || value.doubleValue !== undefined || value.timestampValue !== undefined)
    return 8;
  if (value.mapValue) {
    return isVectorValue(value) ? vectorElements(value).length * 8 : fieldsSize(value.mapValue.fields, textSize) || 1;
  }
  if (value.arrayValue) {
    let size = 0;
    for (const element of value.arrayValue.values ?? []) size += valueSize(element, textSize);
    return size || 1;
  }
  if (value.bytesValue !== undefined) return Buffer.byteLength(value.bytesValue, 'base64');
  if (value.referenceValue !== undefined) return nameSize(value.referenceValue);
  return value.geoPointValue ? 16 : 1;
}
