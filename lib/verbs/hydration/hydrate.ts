import { types } from 'node:util';
import { describeValue } from '../../codec/kinds';
import { DecodeError, ModelError } from '../../errors';
import { ExportFormatError } from '../../export-files/format-error';
import { formatLine, parseLine } from '../../export-files/line';
import { isObject, readFields } from '../../export-files/read-fields';
import { Model } from '../../model/model';
import { trackingOf } from '../../model/tracking';
import type { Scope } from '../../scope/scope';
import { fullName, pathOfName, pathProblem, splitName } from '../../values/resource-path';
import { parseTimestamp } from '../../values/timestamp';
import type { WireDocument } from '../../values/wire';
import { Loader } from '../read/loader';
import { isSdkSnapshot, nameOfSnapshot, restDocumentOf } from './sdk-snapshot';

// Documents that leave for an outside cache, and documents that arrive without a read of ours.

/** The document that an item was last stored as, in the export format. */
export function dehydrate<Item>(scope: Scope<Item>, item: unknown): string {
  const { mapping } = scope;
  const document = mapping.storedOf(item);
  if (!document) throw new ModelError('dehydrate() takes what a read gave, or a model that has been saved.');
  const { database, path } = splitName(document.name)!;
  checkInScope(scope, scope.session.client.knownDatabase() ?? database, document.name);
  if (mapping.isSelected(item as Item))
    throw new ModelError(`${path} was read with select, and its text would pass for all of it. Reload it first.`);
  if (item instanceof Model && trackingOf(item).inDoubt)
    throw new ModelError(`A save of ${path} had an unknown outcome. Reload it first.`);
  return formatLine(document);
}

/** A tracked item from `dehydrate`'s text, a REST document or a snapshot of Google's server SDK. */
export async function hydrate<Item>(scope: Scope<Item>, database: string, given: unknown): Promise<Item | null> {
  // Some caches hand text back as bytes.
  const source = types.isUint8Array(given) ? Buffer.from(given).toString() : given;
  if (typeof source !== 'string' && !isObject(source)) {
    throw new ModelError(
      `hydrate() takes the text of dehydrate(), a REST document or a snapshot, not ${describeValue(source)}.`,
    );
  }
  const document = reading(scope, 'the given document', () => documentOf(scope, database, source));
  return document ? itemOf(scope, database, document) : null;
}

/** The checked document of any source that `hydrate` takes; undefined for a snapshot of a missing one. */
export function documentOf<Item>(scope: Scope<Item>, database: string, source: unknown): WireDocument | undefined {
  if (isSdkSnapshot(source) && !source.exists)
    return void checkInScope(scope, database, nameOfSnapshot(source, database));
  const document = checkedDocument(restFormOf(source, database));
  checkInScope(scope, database, document.name);
  return document;
}

/** Maps a document as a read would, hooks included. Null if it is of another subclass. */
export async function itemOf<Item>(scope: Scope<Item>, database: string, document: WireDocument): Promise<Item | null> {
  const { name } = document;
  return (await Loader.of(scope, database, {}).take([name], new Map([[name, { document }]])))[0];
}

/** Runs `read`, and makes a fault in the form of its input a `DecodeError`. */
export function reading<Item, R>(scope: Scope<Item>, what: string, read: () => R): R {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ExportFormatError)) throw error;
    throw new DecodeError(scope.mapping.shape.subject, what, [
      { kind: 'dataCorrupted', path: '', message: error.message },
    ]);
  }
}

function restFormOf(source: unknown, database: string): unknown {
  if (isSdkSnapshot(source)) return restDocumentOf(source, database);
  // Some caches parse whatever looks like JSON before they hand it back.
  const isParsedLine = isObject(source) && Object.hasOwn(source, 'path') && !('name' in source);
  if (typeof source !== 'string' && !isParsedLine) return source;
  const { path, ...rest } = parseLine(isParsedLine ? JSON.stringify(source) : (source as string), database);
  return { name: fullName(database, path), ...rest };
}

function checkedDocument(json: unknown): WireDocument {
  const { name, fields, createTime, updateTime } = isObject(json) ? json : ({} as Record<string, unknown>);
  if (typeof name !== 'string' || pathProblem(splitName(name)?.path, 'document') !== undefined) {
    throw new ExportFormatError(
      'it is not a snapshot of Google\'s server SDK, and has no "name" such as projects/P/databases/D/documents/books/dune',
    );
  }
  if (![createTime, updateTime].every((time) => parseTimestamp(time as string)))
    throw new ExportFormatError('it lacks a "createTime" or an "updateTime", which every stored document has');
  return { name, fields: readFields(fields), createTime: createTime as string, updateTime: updateTime as string };
}

/** A save goes where the document came from, so one from elsewhere must not get in. */
function checkInScope<Item>(scope: Scope<Item>, database: string, name: string): void {
  if (scope.contains(database, name)) return;
  const own = splitName(name)?.database;
  if (own !== database)
    throw new ModelError(`${pathOfName(name)} is a document of ${own}, but this client's database is ${database}.`);
  const bound = Object.keys(scope.params).filter((param) => scope.template.params.includes(param));
  const place = scope.template.fill((param) => (bound.includes(param) ? scope.boundParam(param)! : `{${param}}`));
  throw new ModelError(
    `${pathOfName(name)} is a document of another collection: this repository's path is "${place}". Use the repository of that path.`,
  );
}
