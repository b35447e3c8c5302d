import type { Segments } from '../../values/fields';
import type { WireFields, WireValue } from '../../values/wire';
import { invalid } from '../api-error';
import { microsOf, type Micros } from '../store/clock';
import type { CheckedWrite, Transform } from '../store/stage-writes';
import * as proto from './proto-json';
import { readDocumentName, readFieldPath, readMask } from './read-name';
import { checkDepth, checkFieldName, checkNoNestedArray, readElements, readFields, readValue } from './read-value';

const OPERATIONS = ['update', 'delete', 'verify', 'transform'] as const;
const WRITE_MEMBERS = [...OPERATIONS, 'updateMask', 'updateTransforms', 'currentDocument'] as const;
const TRANSFORMS = [
  'setToServerValue',
  'increment',
  'maximum',
  'minimum',
  'appendMissingElements',
  'removeAllFromArray',
] as const;

export function readWrite(json: unknown, at: string, database: string): CheckedWrite {
  const write = proto.readMessage(json, at, WRITE_MEMBERS);
  const operation = proto.oneOf(write, at, OPERATIONS);
  if (!operation) throw invalid(`The write at '${at}' has no operation: set update, delete or verify.`);
  const precondition = readPrecondition(write.currentDocument, `${at}.current_document`);
  if (operation === 'update') {
    const { name, fields } = readDocument(write.update, `${at}.update`);
    const mask = readMask(write.updateMask, `${at}.update_mask`);
    mask?.forEach((path) => path.forEach(checkFieldName));
    const transforms = proto.readList(write.updateTransforms, `${at}.update_transforms`, readTransform);
    const checkedName = readDocumentName(name, `${at}.update.name`, database);
    return { operation, name: checkedName, precondition, fields, mask, transforms };
  }
  if (write.updateMask !== undefined || proto.readList(write.updateTransforms, at, () => true).length > 0) {
    throw invalid(`The write at '${at}' can have an update mask or update transforms only with an update.`);
  }
  if (operation !== 'transform') {
    return { operation, name: readDocumentName(write[operation], `${at}.${operation}`, database), precondition };
  }
  const { document, fieldTransforms } = proto.readMessage(write.transform, at, ['document', 'fieldTransforms']);
  const name = readDocumentName(document, `${at}.transform.document`, database);
  const transforms = proto.readList(fieldTransforms, `${at}.transform.field_transforms`, readTransform);
  return { operation: 'update', name, precondition, fields: {}, mask: [], transforms };
}

function readDocument(json: unknown, at: string): { name: unknown; fields: WireFields } {
  const { name, fields } = readDocumentMessage(json, at);
  return { name, fields: readFields(fields, `${at}.fields`) };
}

/** A `Document`'s name and fields, still unchecked. Its times have no effect, but must be times. */
export function readDocumentMessage(json: unknown, at: string): { name?: unknown; fields?: unknown } {
  const document = proto.readMessage(json, at, ['name', 'fields', 'createTime', 'updateTime']);
  if (document.createTime !== undefined) proto.readTimestamp(document.createTime, `${at}.create_time`);
  if (document.updateTime !== undefined) proto.readTimestamp(document.updateTime, `${at}.update_time`);
  return document;
}

function readPrecondition(json: unknown, at: string): boolean | Micros | undefined {
  if (json === undefined) return undefined;
  const members = ['exists', 'updateTime'] as const;
  const precondition = proto.readMessage(json, at, members);
  const kind = proto.oneOf(precondition, at, members);
  if (kind === 'exists') return proto.readBoolean(precondition.exists, `${at}.exists`);
  return kind && microsOf(proto.readTimestamp(precondition.updateTime, `${at}.update_time`));
}

function readTransform(json: unknown, at: string): Transform {
  const transform = proto.readMessage(json, at, ['fieldPath', ...TRANSFORMS]);
  const path = readFieldPath(transform.fieldPath, `${at}.field_path`);
  path.forEach(checkFieldName);
  const kind = proto.oneOf(transform, at, TRANSFORMS);
  if (!kind) throw invalid(`The field transform at '${at}' has no transform type.`);
  return { path, kind, operands: readOperands(kind, transform[kind], path, at) };
}

function readOperands(kind: Transform['kind'], json: unknown, path: Segments, at: string): WireValue[] {
  const place = { at, property: path[0] };
  checkDepth(path.length - 1, place);
  if (kind === 'setToServerValue') {
    if (proto.readEnum(json, at, { REQUEST_TIME: 1 })) return [];
    throw invalid(`The server value at '${at}' must be REQUEST_TIME.`);
  }
  if (kind === 'appendMissingElements' || kind === 'removeAllFromArray') {
    const elements = readElements(json, place, path.length);
    checkNoNestedArray(elements);
    return elements;
  }
  const operand = readValue(json, place, path.length);
  if (operand.integerValue !== undefined || operand.doubleValue !== undefined) return [operand];
  throw invalid(`Input must be a number: the ${kind} at '${at}' takes an integer or a double.`);
}
