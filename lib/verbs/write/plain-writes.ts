import { isDeepStrictEqual } from 'node:util';
import { differences, type Difference } from '../../codec/difference';
import { isPlainObject, valueUnder } from '../../codec/kinds';
import { plainCodec } from '../../codec/open-codec';
import { overlay, type Lineage } from '../../codec/overlay';
import { UNWRITABLE } from '../../codec/writer';
import { autoId } from '../../values/auto-id';
import { PathSet } from '../../values/field-path';
import { nameOfWrite } from '../../values/fields';
import { sameFields } from '../../values/ordering';
import { fullName, pathOfName } from '../../values/resource-path';
import type { Precondition, WireDocument, WireFields, WireValue, Write } from '../../values/wire';
import { MUST_EXIST, MUST_NOT_EXIST, type Content } from '../../write/document-write';
import { contentOfEdits, withEdits, withResults } from '../../write/outcome';
import type { Applied, PendingWrite } from '../../commit/commit';
import type { Edit } from './modify';
import { encodeFault } from '../../scope/placement';
import type { PlainDocument, PlainMapping } from '../../scope/plain-mapping';
import type { Scope } from '../../scope/scope';
import { writeFor, writerFor } from './write-request';

export type PlainScope = Scope<PlainDocument<unknown>>;

/** A write of plain data, after which the whole document is known. */
export interface PlainWrite extends PendingWrite {
  name: string;
  /** Set once the write is stored. */
  document?: WireDocument;
}

export function mappingOf(scope: PlainScope): PlainMapping {
  return scope.mapping as PlainMapping;
}

function encodeWhole(scope: PlainScope, database: string, name: string, stored: unknown): Content {
  const writer = writerFor(scope, database, name, 'whole');
  const fields = plainCodec.record.encode(stored, writer)?.mapValue?.fields ?? {};
  return { fields, transforms: writer.transforms };
}

/** `written`: the document's fields before its transforms run. */
function plainWrite(write: Write, { transforms }: Content, written: WireFields, createTime?: string): PlainWrite {
  const name = nameOfWrite(write);
  const pending: PlainWrite = {
    name,
    write,
    applied({ updateTime, transformResults }: Applied) {
      const fields = withResults(written, transforms, transformResults);
      pending.document = { name, fields, createTime: createTime ?? updateTime, updateTime };
    },
  };
  return pending;
}

/** The write of a whole document, checked by the schema and stored as given. */
export async function prepareWhole(
  scope: PlainScope,
  database: string,
  name: string,
  data: unknown,
  precondition?: Precondition,
): Promise<PlainWrite> {
  const mapping = mappingOf(scope);
  const stored = mapping.toStored(data);
  const content = encodeWhole(scope, database, name, stored);
  const write = writeFor(scope, name, content, precondition);
  if (mapping.schema) await mapping.check(stored, pathOfName(name));
  return plainWrite(write, content, content.fields);
}

export async function prepareCreate(
  scope: PlainScope,
  database: string,
  data: unknown,
  id: unknown,
): Promise<PlainWrite> {
  const name =
    id === undefined
      ? fullName(database, `${scope.collectionPath()}/${autoId()}`)
      : scope.nameOf(database, id, encodeFault);
  return Object.assign(await prepareWhole(scope, database, name, data, MUST_NOT_EXIST), {
    ownsId: id === undefined,
    readsBack: true,
  });
}

/** Has `change` edit a document's data, and gives the step that prepares the write of the difference. */
export async function planEdit(
  scope: PlainScope,
  database: string,
  item: PlainDocument<unknown>,
  document: WireDocument,
  change: (data: never, document: never) => unknown,
): Promise<Edit<PlainWrite | undefined>> {
  const mapping = mappingOf(scope);
  const { name, fields = {} } = document;
  const encode = ({ data } = item): Content => encodeWhole(scope, database, name, mapping.toStored(data));
  /** What some fields read as; undefined if they cannot be read. */
  const reread = async (stored: WireFields): Promise<PlainDocument<unknown> | undefined> => {
    const read = mapping.decode({ ...document, fields: stored });
    return (mapping.verify?.(read) ?? Promise.resolve()).then(
      () => read,
      () => undefined,
    );
  };
  // Old and new stored fields together may read as a third value. In that case all of the converter's output is written.
  const meansTheSame = async (stored: WireFields, wanted: WireFields): Promise<boolean> => {
    const read = await reread(stored);
    return read !== undefined && sameFields(encode(read).fields, wanted);
  };
  /** Drops the edits that read back the same: a converter that encrypts gives an untouched value a new form each time. */
  const withoutReencodings = async (edits: Difference[], wanted: WireFields): Promise<Difference[]> => {
    const varying = new PathSet(differences(plainCodec.members, wanted, encode().fields).map(({ path }) => path));
    const suspects = edits.filter(({ path }) => varying.overlaps(path));
    const meaning = suspects.length > 0 && (await reread(withEdits(fields, edits)));
    if (!meaning) return edits;
    const readsAlike = async (tried: Pick<Difference, 'path' | 'after'>[]): Promise<boolean> =>
      isDeepStrictEqual(await reread(withEdits(fields, tried)), meaning);
    // A value that reading ignores, such as a time of writing, is meant to be new.
    const read: Difference[] = [];
    for (const edit of suspects) if (!(await readsAlike([...edits, { ...edit, after: undefined }]))) read.push(edit);
    let left = edits;
    // Together first, since a nonce may be stored beside its text.
    for (const group of [read, ...read.map((edit) => [edit])]) {
      const fewer = left.filter((edit) => !group.includes(edit));
      if (fewer.length < left.length && (await readsAlike(fewer))) left = fewer;
    }
    return left;
  };
  const before = encode();
  // A converter makes new objects each time, so only without one can an element be followed.
  const elements = mapping.converter ? undefined : new Map(elementsOf(item.data, { mapValue: before }));
  const returned = await change(item.data as never, item as never);

  const prepare = async (guarded: boolean): Promise<PlainWrite | undefined> => {
    const after = encode();
    const lineage =
      elements &&
      new Map([...elementsOf(item.data, { mapValue: after })].map(([element, wire]) => [wire, elements.get(element)]));
    let edits = editsOver(fields, before.fields, after, lineage);
    // Transforms that the converter adds to every write are no change by themselves.
    const sameTransforms = JSON.stringify(after.transforms) === JSON.stringify(before.transforms);
    if (edits.length === 0 && sameTransforms) return undefined;
    if (mapping.converter && !(await meansTheSame(withEdits(fields, edits), after.fields))) {
      edits = editsOver(fields, unlikeAll(before.fields), after);
    }
    if (mapping.converter) edits = await withoutReencodings(edits, after.fields);
    if (edits.length === 0 && sameTransforms) return undefined;
    const written = withEdits(fields, edits);
    if (mapping.schema)
      await mapping.checkEdits(mapping.decode({ ...document, fields: written }).data, edits, item.path);
    const precondition = guarded ? { updateTime: document.updateTime } : MUST_EXIST;
    const content = contentOfEdits(edits, after.transforms);
    const write = writeFor(scope, name, content, precondition);
    return Object.assign(plainWrite(write, content, written, document.createTime), { readsBack: true });
  };
  return { returned, prepare };
}

/** The edits of `stored` that apply the change from `before` to the new content. Both may lack fields that it has. */
function editsOver(
  stored: WireFields,
  before: WireFields,
  { fields, transforms }: Content,
  lineage?: Lineage,
): Difference[] {
  const [base, old, next] = [stored, before, fields].map((map): WireValue => ({ mapValue: { fields: map } }));
  // A field that a transform stands in is not in the data, but is not deleted either.
  const transformed = new PathSet(transforms.map(({ path }) => path));
  return differences(plainCodec.members, stored, overlay(base, old, next, lineage)?.mapValue?.fields).filter(
    ({ path, after }) => after !== undefined || !transformed.overlaps(path),
  );
}

/** Each object that is an element of an array in some data, with what it was encoded as. */
function* elementsOf(data: unknown, { arrayValue, mapValue }: WireValue): Generator<[object, WireValue]> {
  for (const [i, wire] of (arrayValue?.values ?? []).entries()) {
    const element = (data as unknown[])[i];
    if (!isPlainObject(element)) continue;
    yield [element, wire];
    yield* elementsOf(element, wire);
  }
  if (!isPlainObject(data)) return;
  for (const [key, wire] of Object.entries(mapValue?.fields ?? {})) yield* elementsOf(valueUnder(data, key), wire);
}

/** The same maps, with values that differ from every other, so that a comparison finds them all changed. */
function unlikeAll(fields: WireFields | undefined): WireFields {
  const unlike = ({ mapValue }: WireValue): WireValue =>
    mapValue ? { mapValue: { fields: unlikeAll(mapValue.fields) } } : UNWRITABLE;
  return Object.fromEntries(Object.entries(fields ?? {}).map(([key, value]) => [key, unlike(value)]));
}
