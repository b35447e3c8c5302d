import { differences } from '../codec/difference';
import { isPlainObject } from '../codec/kinds';
import { plainCodec } from '../codec/open-codec';
import { overlay } from '../codec/untouched';
import { ModelError } from '../errors';
import { autoId } from '../values/auto-id';
import { pathsOverlap } from '../values/field-path';
import { fullName, pathOfName } from '../values/resource-path';
import type { Precondition, WireDocument, WireFields } from '../values/wire';
import { documentWrite, MUST_EXIST, MUST_NOT_EXIST, type Content } from '../write/document-write';
import { contentOfEdits, withEdits, withResults } from '../write/outcome';
import type { Applied, PendingWrite } from './commit';
import { encodeFault } from './placement';
import type { PlainDocument, PlainMapping } from './plain-mapping';
import type { Scope } from './scope';
import { writerFor } from './writes';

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

function plainWrite(
  name: string,
  content: Content,
  written: WireFields,
  precondition: Precondition | undefined,
  createTime?: string,
): PlainWrite {
  const pending: PlainWrite = {
    name,
    write: documentWrite(name, content, precondition),
    applied({ updateTime, transformResults }: Applied) {
      const fields = withResults(written, content.transforms, transformResults);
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
  if (mapping.schema) await mapping.check(stored, pathOfName(name));
  return plainWrite(name, content, content.fields, precondition);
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
): Promise<(guarded: boolean) => Promise<PlainWrite | undefined>> {
  const mapping = mappingOf(scope);
  const { name, fields = {} } = document;
  const encode = (): Content => encodeWhole(scope, database, name, mapping.toStored(item.data));
  const before = encode();
  const returned = await change(item.data as never, item as never);

  return async (guarded) => {
    const after = encode();
    const merged = overlay(
      { mapValue: { fields } },
      { mapValue: { fields: before.fields } },
      { mapValue: { fields: after.fields } },
    );
    // A field that a transform stands in is not in the data, but is not deleted either.
    const edits = differences(plainCodec.members, fields, merged?.mapValue?.fields).filter(
      ({ path, after: value }) =>
        value !== undefined || !after.transforms.some((transform) => pathsOverlap(transform.path, path)),
    );
    // Transforms that the converter adds to every write are no change by themselves.
    if (edits.length === 0 && JSON.stringify(after.transforms) === JSON.stringify(before.transforms)) {
      return refuseCopy(returned, item.data);
    }
    const written = withEdits(fields, edits);
    if (mapping.schema) await mapping.check(mapping.decode({ ...document, fields: written }).data, item.path);
    const precondition = guarded ? { updateTime: document.updateTime } : MUST_EXIST;
    return Object.assign(
      plainWrite(name, contentOfEdits(edits, after.transforms), written, precondition, document.createTime),
      { readsBack: true },
    );
  };
}

/** A callback that returns an edited copy has changed nothing, and its edit would be lost without a word. */
function refuseCopy(returned: unknown, data: unknown): undefined {
  const keys = Object.keys(data ?? {});
  if (returned === data || !isPlainObject(returned) || keys.length === 0 || !keys.every((key) => key in returned))
    return undefined;
  throw new ModelError(
    'modify() stores what its callback changes in the data it is given, not what it returns. Edit it in place.',
  );
}
