import type { Segments } from '../../values/fields';
import { sameFields } from '../../values/ordering';
import { pathOfName } from '../../values/resource-path';
import { MAX_TRANSFORMS } from '../../values/size';
import type { WireFields, WireValue, WireWriteResult } from '../../values/wire';
import { ApiError, invalid } from '../api-error';
import { formatMicros, type Micros } from './clock';
import type { Change, StoredDocument } from './document';
import { checkedSize } from './document-limits';
import type { Snapshot } from './document-table';
import { applyMask, putValueAt, valueAt } from './mask';
import { applyTransform, type TransformKind } from './transforms';

export interface Transform {
  path: Segments;
  kind: TransformKind;
  operands: WireValue[];
}

interface WriteTarget {
  name: string;
  /** Whether the document must exist, or the version that it must have. */
  precondition?: boolean | Micros;
}

interface Update extends WriteTarget {
  operation: 'update';
  fields: WireFields;
  mask?: Segments[];
  transforms: Transform[];
}

/** A write whose form has been checked. */
export type CheckedWrite = Update | (WriteTarget & { operation: 'delete' | 'verify' });

/** What a commit will do. */
export interface StagedCommit {
  changes: Change[];
  results: WireWriteResult[];
  /** Each written document as it will be, whether or not that is a change. */
  documents: ReadonlyMap<string, StoredDocument | undefined>;
}

/** Works out what writes would do at a time, in order, and changes nothing. Throws if any is refused. */
export function stageWrites(writes: readonly CheckedWrite[], snapshot: Snapshot, time: Micros): StagedCommit {
  checkTransformCounts(writes);
  const updateTime = formatMicros(time);
  const staged = new Map<string, StoredDocument | undefined>();
  const results = writes.map((write): WireWriteResult => {
    const { name } = write;
    const current = staged.has(name) ? staged.get(name) : snapshot.get(name);
    checkPrecondition(write, current);
    if (write.operation !== 'update') {
      if (write.operation === 'delete') staged.set(name, undefined);
      return write.operation === 'verify' && current ? { updateTime: current.updateTime } : {};
    }
    const fields = writtenFields(write, current);
    const transformResults = write.transforms.length > 0 ? runTransforms(write.transforms, fields, time) : undefined;
    if (current && sameFields(current.fields, fields)) {
      staged.set(name, current);
      return { updateTime: current.updateTime, transformResults };
    }
    staged.set(name, {
      name,
      path: current?.path ?? pathOfName(name),
      fields,
      createTime: current?.createTime ?? updateTime,
      updateTime,
      version: time,
      size: checkedSize(name, fields),
      backwards: false,
    });
    return { updateTime, transformResults };
  });
  const changes: Change[] = [];
  for (const [name, after] of staged) {
    const before = snapshot.get(name);
    if (before !== after) changes.push({ name, before, after });
  }
  return { changes, results, documents: staged };
}

function checkTransformCounts(writes: readonly CheckedWrite[]): void {
  const counts = new Map<string, number>();
  for (const write of writes) {
    if (write.operation !== 'update' || write.transforms.length === 0) continue;
    const count = (counts.get(write.name) ?? 0) + write.transforms.length;
    if (count > MAX_TRANSFORMS) {
      throw invalid(`A document cannot be written with more than ${MAX_TRANSFORMS} field transforms.`);
    }
    counts.set(write.name, count);
  }
}

function checkPrecondition({ name, precondition }: CheckedWrite, current: StoredDocument | undefined): void {
  if (precondition === true && !current) throw new ApiError('NOT_FOUND', `No document to update: ${name}`);
  if (precondition === false && current) throw new ApiError('ALREADY_EXISTS', `Document already exists: ${name}`);
  const stored = current?.version ?? 0;
  if (typeof precondition !== 'number' || precondition === stored) return;
  if (current && precondition > stored) {
    throw invalid(`Invalid base version, it is greater than the stored version: ${precondition} > ${stored}`);
  }
  throw new ApiError(
    'FAILED_PRECONDITION',
    `the stored version (${stored}) does not match the required base version (${precondition})`,
  );
}

function writtenFields(write: Update, current: StoredDocument | undefined): WireFields {
  if (write.mask) return applyMask(current?.fields, write.fields, write.mask);
  // Transforms change the fields in place, and a waiting commit is staged more than once.
  return write.transforms.length > 0 ? { ...write.fields } : write.fields;
}

function runTransforms(transforms: readonly Transform[], fields: WireFields, time: Micros): WireValue[] {
  return transforms.map(({ path, kind, operands }) => {
    const value = applyTransform(kind, operands, valueAt(fields, path), time);
    putValueAt(fields, path, value);
    return value.arrayValue ? { nullValue: null } : value;
  });
}
