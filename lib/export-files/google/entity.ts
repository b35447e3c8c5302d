// A Google export holds each document as App Engine's `EntityProto`. These are its field numbers.
import { doubleValue, ownField, putOwn } from '../../values/fields';
import { databaseName, fullName, idProblem } from '../../values/resource-path';
import { MAX_DEPTH } from '../../values/size';
import { isStorableTime, Timestamp } from '../../values/timestamp';
import type { WireFields, WireValue } from '../../values/wire';
import { ExportFormatError } from '../format-error';
import type { ExportedDocument } from '../line';
import { readFields } from '../read-fields';
import { moveReferences } from '../references';
import { Message } from './message';

const ENTITY = { key: 13, indexedProperty: 14, property: 15 };
const KEY = { application: 13, path: 14, namespace: 20, database: 23 };
const KEY_STEP = { group: 1, collection: 2, numericId: 3, id: 4 };
const REFERENCE_STEP = { group: 14, collection: 15, numericId: 16, id: 17 };
const PROPERTY = { meaning: 1, name: 3, multiple: 4, value: 5 };
const VALUE = { integer: 1, boolean: 2, bytes: 3, double: 4, point: 5, reference: 12 };
const POINT = { latitude: 6, longitude: 7 };
const MEANING = { none: 0, time: 7, point: 9, blob: 14, text: 15, shortBlob: 16, map: 19, emptyArray: 24 };

/** The document in one record. Its references into the exported database then point into `database`. */
export function readEntity(record: Buffer, database: string): ExportedDocument {
  const entity = Message.parse(record);
  const key = entity.message(ENTITY.key);
  const path = pathOf(key.message(KEY.path), KEY_STEP);
  return { path, fields: moveReferences(readFields(fieldsOf(entity, 0)), databaseOf(key), database) };
}

function databaseOf(key: Message): string {
  if (key.text(KEY.namespace)) throw new ExportFormatError('it uses a Datastore namespace, which Firestore lacks');
  // An application is its project's id, perhaps after a partition such as `s~` or `dev~`.
  const project = (key.text(KEY.application) ?? '').replace(/^[^~]*~/, '');
  return databaseName(project, key.text(KEY.database) || '(default)');
}

function pathOf(steps: Message, numbers: typeof KEY_STEP): string {
  const ids = steps.messages(numbers.group).flatMap((step) => {
    const numericId = step.integer(numbers.numericId);
    return [
      step.text(numbers.collection),
      step.text(numbers.id) ?? (numericId === undefined ? '' : `__id${numericId}__`),
    ];
  });
  const problem = ids.length === 0 ? 'it is empty' : ids.map(idProblem).find(Boolean);
  if (problem !== undefined) throw new ExportFormatError(`a document's path is wrong: ${problem}`);
  return ids.join('/');
}

/** An array is stored as one property for each element, all with the same name. */
function fieldsOf(entity: Message, depth: number): WireFields {
  if (depth > MAX_DEPTH + 2) throw new ExportFormatError(`maps cannot nest more than ${MAX_DEPTH} deep`);
  const fields: WireFields = {};
  for (const property of entity.messages(ENTITY.indexedProperty, ENTITY.property)) {
    const name = property.text(PROPERTY.name) ?? '';
    const meaning = Number(property.integer(PROPERTY.meaning) ?? MEANING.none);
    const value = valueOf(property.message(PROPERTY.value), meaning, depth);
    if (!value) throw new ExportFormatError(`field ${JSON.stringify(name)} has an unknown type (meaning ${meaning})`);
    const isElement = Boolean(property.integer(PROPERTY.multiple)) && meaning !== MEANING.emptyArray;
    const earlier = ownField(fields, name);
    if (!earlier) putOwn(fields, name, isElement ? { arrayValue: { values: [value] } } : value);
    else if (isElement && earlier.arrayValue?.values) earlier.arrayValue.values.push(value);
    else throw new ExportFormatError(`field ${JSON.stringify(name)} comes twice`);
  }
  return fields;
}

/** Undefined for a type that is not known, which must not pass for another. */
function valueOf(value: Message, meaning: number, depth: number): WireValue | undefined {
  const [kind, another] = value.numbers;
  if (another !== undefined) return undefined;
  switch (meaning) {
    case MEANING.none:
      return plainValueOf(value, kind);
    case MEANING.text:
      return kind === VALUE.bytes ? plainValueOf(value, kind) : undefined;
    case MEANING.point:
      return kind === VALUE.point ? plainValueOf(value, kind) : undefined;
    case MEANING.time:
      return kind === VALUE.integer ? timestampOf(value.integer(kind)!) : undefined;
    case MEANING.blob:
    case MEANING.shortBlob:
      return kind === VALUE.bytes ? { bytesValue: value.bytes(kind)!.toString('base64') } : undefined;
    case MEANING.map:
      if (kind !== VALUE.bytes && kind !== undefined) return undefined;
      return { mapValue: { fields: fieldsOf(value.message(VALUE.bytes), depth + 1) } };
    case MEANING.emptyArray:
      return kind === undefined ? { arrayValue: {} } : undefined;
    default:
      return undefined;
  }
}

function plainValueOf(value: Message, kind: number | undefined): WireValue | undefined {
  switch (kind) {
    case undefined:
      return { nullValue: null };
    case VALUE.integer:
      return { integerValue: String(value.integer(kind)) };
    case VALUE.boolean:
      return { booleanValue: value.integer(kind) !== 0n };
    case VALUE.bytes:
      return { stringValue: value.text(kind) };
    case VALUE.double:
      return doubleValue(value.double(kind)!);
    case VALUE.point: {
      const point = value.message(kind);
      return {
        geoPointValue: { latitude: point.double(POINT.latitude) ?? 0, longitude: point.double(POINT.longitude) ?? 0 },
      };
    }
    case VALUE.reference: {
      const reference = value.message(kind);
      return { referenceValue: fullName(databaseOf(reference), pathOf(reference, REFERENCE_STEP)) };
    }
    default:
      return undefined;
  }
}

function timestampOf(microseconds: bigint): WireValue {
  const fraction = ((microseconds % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const seconds = Number((microseconds - fraction) / 1_000_000n);
  if (!isStorableTime(seconds * 1000)) throw new ExportFormatError('it holds a time outside the years 1 to 9999');
  return { timestampValue: new Timestamp(seconds, Number(fraction) * 1000).toString() };
}
