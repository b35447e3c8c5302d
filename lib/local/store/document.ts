import { putOwn, type Segments } from '../../values/fields';
import type { WireDocument, WireFields, WireValue } from '../../values/wire';
import type { Micros } from './clock';
import { applyMask, hasFields } from './mask';

/** One version of a document. A write makes a new one, so answers under way and the history can share it. */
export interface StoredDocument {
  readonly name: string;
  /** The name without its database. */
  readonly path: string;
  readonly fields: WireFields;
  readonly createTime: string;
  readonly updateTime: string;
  /** `updateTime` as a number. */
  readonly version: Micros;
  readonly size: number;
  /** Whether the next answer lists the keys backwards. */
  backwards: boolean;
}

/** What a commit did to one document. */
export interface Change {
  readonly name: string;
  readonly before: StoredDocument | undefined;
  readonly after: StoredDocument | undefined;
}

/**
 * A document as it is sent, cut down to `mask`. Production's key order changes between reads, so ours does too:
 * code that depends on it fails in a test.
 */
export function toWireDocument(document: StoredDocument, mask?: readonly Segments[]): WireDocument {
  const { name, createTime, updateTime, backwards } = document;
  document.backwards = !backwards;
  const fields = mask ? applyMask({}, document.fields, mask) : document.fields;
  if (!hasFields(fields)) return { name, createTime, updateTime };
  return { name, fields: backwards ? reverseKeys(fields) : fields, createTime, updateTime };
}

function reverseKeys(fields: WireFields): WireFields {
  const reversed: WireFields = {};
  for (const key of Object.keys(fields).reverse()) {
    const value: WireValue = fields[key];
    putOwn(
      reversed,
      key,
      value.mapValue?.fields ? { mapValue: { fields: reverseKeys(value.mapValue.fields) } } : value,
    );
  }
  return reversed;
}
