import { types } from 'node:util';
import type { FieldValue } from '../codec/data-types';
import { isBsonValue } from '../codec/enterprise';
import { describeValue, entriesOf, isDataObject, isPlainObject, valueUnder } from '../codec/kinds';
import { leavePath, parsePath, type Shape } from '../codec/member-path';
import type { Entries, FixedEntries, Path, PathEntry } from '../codec/path-types';
import type { ValueCodec } from '../codec/value-codec';
import type { Writer } from '../codec/writer';
import { isMappedInstance } from '../model/metadata';
import { Model } from '../model/model';
import { refuseAnotherCopy } from '../model/package-copy';
import { formatFieldPath } from '../values/field-path';
import type { Segments } from '../values/fields';
import { asTransform } from '../values/transforms';

type Values<E extends PathEntry> = { [Entry in E as Entry['path']]?: FieldValue<Entry['value']> };

/** Dotted property paths, each with a value or a transform. The second form admits computed keys. */
export type Patch<T> = Values<Entries<T>> | Values<FixedEntries<Entries<T>>>;

/** Makes `set` merge its data into the document, rather than replace it. */
export interface MergeOptions<T = Record<string, unknown>> {
  /** Writes every field that the data names, at any depth. */
  merge?: boolean;
  /** Writes just these paths, each as a whole, from the data. */
  mergeFields?: readonly Path<T>[];
}

/** One path, in property names, and what a patch or merge gives it. */
export interface PatchEntry {
  path: Segments;
  value: unknown;
}

/** The entries of an `update`. Its keys are dotted paths. */
export function entriesOfPatch(patch: unknown, writer: Writer): PatchEntry[] {
  const entries = Object.entries(checkedData(patch, writer));
  if (entries.length === 0) writer.fail('the patch is empty; name at least one field');
  return entries
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ({ path: parsePath(key, writer), value }));
}

/** The entries of a merge. Its keys are names, in which a dot is a dot. */
export function entriesOfMerge(
  shape: Shape,
  data: unknown,
  { merge, mergeFields }: MergeOptions,
  writer: Writer,
): PatchEntry[] {
  const own = Object.entries(checkedData(data, writer)).filter(([key]) => !shape.pathProperties?.includes(key));
  const leaves = leavesOf(shape.root, own, writer);
  if (mergeFields === undefined) return leaves;
  if (merge) writer.fail('give merge or mergeFields, not both');
  if (!Array.isArray(mergeFields))
    writer.fail(`expected a list of paths as mergeFields, found ${describeValue(mergeFields)}`);

  const entries = mergeFields.map((text) => {
    const path = parsePath(text, writer);
    const value = path.reduce(valueUnder, data);
    return value === undefined ? failAt(path, 'mergeFields names it, but the data lacks it', writer) : { path, value };
  });
  const named = new Set(entries.map(({ path }) => formatFieldPath(path)));
  const stray = leaves.find(({ path, value }) => isDeletion(value) && !named.has(formatFieldPath(path)));
  return stray ? failAt(stray.path, 'deleteField() only stands at a path that mergeFields names', writer) : entries;
}

export function isDeletion(value: unknown): boolean {
  return asTransform(value)?.kind === 'deleteField';
}

/** Fails, naming a path in property names. */
export function failAt(path: Segments, problem: string, writer: Writer): never {
  leavePath(writer);
  writer.steps.push(...path);
  return writer.fail(problem);
}

function checkedData(data: unknown, writer: Writer): Record<string, unknown> {
  if (data instanceof Model) {
    writer.fail(
      "a patch or merge is plain data: a model's defaults would overwrite stored values; use save(model), or name the fields",
    );
  }
  refuseAnotherCopy(data);
  return isDataObject(data) ? data : writer.mismatch('an object', data);
}

function leavesOf(codec: ValueCodec, entries: [string, unknown][], writer: Writer): PatchEntry[] {
  return entries.flatMap(([key, value]) => {
    if (value === undefined) return [];
    writer.enter(key, key);
    const inner = codec.members?.byProperty(key)?.codec;
    const nested = inner && nestedEntries(inner, value);
    if (nested) writer.open(value);
    const leaves = nested ? leavesOf(inner, nested, writer) : [{ path: [...writer.storedPath], value }];
    writer.leave();
    return leaves;
  });
}

/** What a merge goes on into; undefined for a value that is written whole, as an empty record is. */
function nestedEntries({ members, entry }: ValueCodec, value: unknown): [string, unknown][] | undefined {
  if (members?.declared && isDataObject(value)) {
    // A mapped instance has properties that are not fields, and its class may be another than the stored one.
    if (!isMappedInstance(value)) return entriesOf(value);
    return members.marker ? undefined : members.declared.map(({ property }) => [property, value[property]]);
  }
  const isRecord = isPlainObject(value) ? !isBsonValue(value) : entry && types.isMap(value);
  const entries = members && isRecord ? entriesOf(value as object) : [];
  return entries.length > 0 ? entries : undefined;
}
