import { describeValue, isDataObject } from '../../codec/kinds';
import type { AttemptOptions } from '../../commit/attempts';
import { runBulk, type BulkOptions, type BulkProgress } from '../../commit/bulk';
import { EncodeError, ModelError, NotFoundError } from '../../errors';
import { metaOf } from '../../model/model';
import type { CallOptions } from '../../rest/backend';
import { checkBelongs, encodeFault } from '../../scope/placement';
import type { PlainDocument } from '../../scope/plain-mapping';
import { CALL_OPTIONS, checkOptions, optionNames } from '../../support/options';
import type { Id } from '../../values/current-user';
import { lastId, pathOfName } from '../../values/resource-path';
import type { MergeOptions } from '../../write/patch-entries';
import { Loader } from '../read/loader';
import { checkBulk } from './bulk-delete';
import { modify as modifyDocument, MODIFY_OPTIONS } from './modify';
import { prepareMerge } from './patch-writes';
import { mappingOf, planEdit, prepareCreate, prepareWhole, type PlainScope, type PlainWrite } from './plain-writes';
import { isMerge, SET_OPTIONS, submit, writeOne, type WriteResult } from './writes';

// A plain collection's calls that write.

const CREATE_OPTIONS = optionNames('id');
/** Those of a result, so that one collection's results can be copied into another. */
const ENTRY_KEYS = new Set(['id', 'data', 'path', 'createTime', 'updateTime']);

export function create<App>(
  scope: PlainScope,
  data: unknown,
  options: CallOptions & { id?: Id },
): Promise<PlainDocument<App>> {
  return scope.run(async (database) => {
    checkOptions(options, CREATE_OPTIONS, 'create');
    const { pending } = await submit(scope, database, options, () => prepareCreate(scope, database, data, options.id));
    return resultOf<App>(scope, pending, data);
  });
}

export function set<Stored>(
  scope: PlainScope,
  id: Id,
  data: unknown,
  options: MergeOptions<Stored> & CallOptions,
): Promise<WriteResult> {
  return writeOne(scope, options, (database) => {
    checkOptions(options, SET_OPTIONS, 'set');
    const name = scope.nameOf(database, id, encodeFault);
    if (!isMerge(options)) return prepareWhole(scope, database, name, data);
    const { signal, timeoutMs, ...merge } = options;
    return prepareMerge(scope, database, name, mappingOf(scope).toStored(data, merge), merge);
  });
}

export function modify<App>(
  scope: PlainScope,
  id: Id,
  change: (data: App, document: PlainDocument<App>) => unknown,
  options: AttemptOptions,
): Promise<PlainDocument<App>> {
  return scope.run(async (database) => {
    checkOptions(options, MODIFY_OPTIONS, 'modify');
    const { item, pending } = await modifyDocument(scope, database, id, options, (read, stored) =>
      planEdit(scope, database, read, stored, change),
    );
    return pending ? resultOf<App>(scope, pending, item.data) : (item as PlainDocument<App>);
  });
}

export function reload<App>(
  scope: PlainScope,
  document: PlainDocument<App>,
  options: CallOptions,
): Promise<PlainDocument<App>> {
  return scope.run(async (database) => {
    checkOptions(options, CALL_OPTIONS, 'reload');
    const name = scope.mapping.storedOf(document)?.name;
    if (name === undefined) throw new ModelError('reload() takes a result of a read. For an id, use get().');
    checkBelongs(scope, database, name);
    const [fresh] = await Loader.of(scope, database, options).load([name]);
    if (!fresh) throw new NotFoundError(`${pathOfName(name)} does not exist.`);
    return mappingOf(scope).replace(document, fresh);
  });
}

export function saveMany(
  scope: PlainScope,
  entries: Iterable<unknown> | AsyncIterable<unknown>,
  options: BulkOptions,
): Promise<BulkProgress> {
  return scope.run((database) => {
    checkBulk(scope, options, 'saveMany');
    const prepare = (entry: unknown): Promise<PlainWrite> => {
      if (isDataObject(entry) && Object.keys(entry).every((key) => ENTRY_KEYS.has(key)))
        return prepareCreate(scope, database, entry.data, entry.id);
      throw new EncodeError(
        `saveMany() on plain data takes entries of { id?, data }, not ${describeValue(entry)} of another form.`,
      );
    };
    return runBulk(scope.session, database, { items: entries, prepare }, options);
  });
}

/** What a write gives: the document as it would be read or, while the write is only queued, what is known of it. */
async function resultOf<App>(
  scope: PlainScope,
  { name, document }: PlainWrite,
  data: unknown,
): Promise<PlainDocument<App>> {
  if (!document) return { id: lastId(name), path: pathOfName(name), data } as PlainDocument<App>;
  const mapping = mappingOf(scope);
  try {
    const item = mapping.decode(document);
    await mapping.verify?.(item);
    return item as PlainDocument<App>;
  } catch (error) {
    // The write is stored, so this failure must not pass for its own.
    scope.session.report(error, false);
    return { ...metaOf(document), data: data as App };
  }
}
