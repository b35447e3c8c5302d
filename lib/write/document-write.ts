import { describeValue } from '../codec/kinds';
import type { PlacedTransform } from '../codec/writer';
import { EncodeError } from '../errors';
import { formatFieldPath } from '../values/field-path';
import type { Segments } from '../values/fields';
import { ownValue } from '../values/foreign';
import { pathOfName } from '../values/resource-path';
import { documentSize, exceedsDocumentSize, MAX_DOCUMENT_BYTES, MAX_TRANSFORMS } from '../values/size';
import { Timestamp } from '../values/timestamp';
import type { Precondition, WireFields, Write } from '../values/wire';

/** What is written to one document. Without a mask it replaces the document. */
export interface Content {
  fields: WireFields;
  mask?: readonly Segments[];
  transforms: readonly PlacedTransform[];
  /** The least that it takes in storage, if that was counted while encoding. */
  leastSize?: number;
}

export const MUST_EXIST: Precondition = Object.freeze({ exists: true });
export const MUST_NOT_EXIST: Precondition = Object.freeze({ exists: false });

/** The write of some content, unless Firestore is certain to find it too large. */
export function documentWrite(name: string, content: Content, precondition?: Precondition): Write {
  const { fields, mask, transforms, leastSize = Infinity } = content;
  // A character that was counted as one byte takes three at most.
  if (leastSize > MAX_DOCUMENT_BYTES / 4 && exceedsDocumentSize(name, fields)) {
    refuse(
      name,
      `it takes ${documentSize(name, fields)} bytes, and a document holds ${MAX_DOCUMENT_BYTES}; move part of it to a subcollection`,
    );
  }
  if (transforms.length > MAX_TRANSFORMS)
    refuse(name, `it has ${transforms.length} transforms, and a write takes ${MAX_TRANSFORMS}; split it`);
  const write: Write = { update: { name, fields } };
  if (mask) write.updateMask = { fieldPaths: mask.map(formatFieldPath) };
  if (transforms.length > 0) write.updateTransforms = transforms.map(({ transform }) => transform);
  if (precondition) write.currentDocument = precondition;
  return write;
}

/** The precondition for an `ifUpdateTime` option, if it is given. */
export function unchangedSince(given: unknown): Precondition | undefined {
  const time = ownValue(given);
  if (time === undefined) return undefined;
  if (time instanceof Timestamp) return { updateTime: time.toString().replace('.000Z', 'Z') };
  throw new EncodeError(
    `ifUpdateTime must be a Timestamp, such as $meta.updateTime, not ${describeValue(time)}. A Date lacks the microseconds.`,
  );
}

function refuse(name: string, problem: string): never {
  const document = pathOfName(name);
  throw new EncodeError(`Cannot write ${document}: ${problem}.`, { document });
}
