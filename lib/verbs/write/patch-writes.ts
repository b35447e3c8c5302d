import type { Writer } from '../../codec/writer';
import type { PendingWrite } from '../../commit/commit';
import type { Mapper } from '../../model/mapper';
import type { DeferredRule } from '../../model/validator';
import type { CallOptions } from '../../rest/backend';
import { encodeFault } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import { putOwn } from '../../values/fields';
import { pathOfName } from '../../values/resource-path';
import type { TimestampLike } from '../../values/sdk-types';
import type { Precondition, WireValue, Write } from '../../values/wire';
import { MUST_EXIST, unchangedSince } from '../../write/document-write';
import { encodePatch } from '../../write/patch';
import { entriesOfMerge, entriesOfPatch, type MergeOptions, type PatchEntry } from '../../write/patch-entries';
import { CurrentDocument } from './current-document';
import { writeFor, writeRequest, writerFor, type WriteRequest } from './write-request';

/** Options of `update`. */
export interface UpdateOptions extends CallOptions {
  /** Fails with `ConflictError` unless the document was last written at this time. */
  ifUpdateTime?: TimestampLike;
}

/** In each transaction or batch, by document: the latest patch that has to read. The next one must see its write. */
const readingPatches = new WeakMap<object, Map<string, Promise<unknown>>>();

/** The write of `update`. */
export function prepareUpdate<Item>(
  scope: Scope<Item>,
  database: string,
  id: unknown,
  patch: unknown,
  options: UpdateOptions,
): Promise<PendingWrite> {
  const name = scope.nameOf(database, id, encodeFault);
  const writer = writerFor(scope, database, name, 'patch');
  const entries = entriesOfPatch(patch, writer);
  const precondition = unchangedSince(options.ifUpdateTime) ?? MUST_EXIST;
  return preparePatch(writeRequest(scope, database, options), name, entries, writer, precondition);
}

/** The write of `set` with a merge. */
export function prepareMerge<Item>(
  scope: Scope<Item>,
  database: string,
  name: string,
  data: unknown,
  options: MergeOptions & CallOptions,
): Promise<PendingWrite> {
  const writer = writerFor(scope, database, name, 'patch');
  const entries = entriesOfMerge(scope.mapping.shape, data, options, writer);
  return preparePatch(writeRequest(scope, database, options), name, entries, writer, undefined);
}

async function preparePatch<Item>(
  request: WriteRequest<Item>,
  name: string,
  entries: PatchEntry[],
  writer: Writer,
  precondition: Precondition | undefined,
): Promise<PendingWrite> {
  const { mapping, template, unit } = request.scope;
  const { shape, mapper } = mapping;
  const content = encodePatch(shape, entries, writer);
  // A merge may create the document, which its repository must then be able to read.
  const { stored, only } = shape.discriminator ?? {};
  if (!precondition && stored && only?.length === 1 && !Object.hasOwn(content.fields, stored)) {
    putOwn<WireValue>(content.fields, stored, { stringValue: only[0] });
    content.mask.push([stored]);
  }
  const write = writeFor(request.scope, name, content, precondition);
  if (!mapper?.validator) return { write };
  const subject = `The patch of ${shape.subject} ${pathOfName(name)}`;
  const deferred = await mapper.validator.checkPatch(entries, mapper.identityOf(name, template), subject);
  if (deferred.length === 0) return { write };

  const judge = (): Promise<PendingWrite> => judgeOnStored(request, { mapper, name, write, deferred, subject });
  if (!unit) return judge();
  const reading = readingPatches.get(unit) ?? new Map<string, Promise<unknown>>();
  const judging = reading.get(name)?.then(judge, judge) ?? judge();
  readingPatches.set(unit, reading.set(name, judging));
  return judging;
}

/** Reads the document, runs the rules that need it, and guards the patch by that read. */
async function judgeOnStored<Item>(
  request: WriteRequest<Item>,
  patch: { mapper: Mapper; name: string; write: Write; deferred: readonly DeferredRule[]; subject: string },
): Promise<PendingWrite> {
  const { mapper, name, deferred, subject } = patch;
  const pending = { write: patch.write };
  const current = await CurrentDocument.read(request, name);
  const { currentDocument } = pending.write;
  if (currentDocument) current.existing();
  await mapper.validator?.checkDeferred(current.modelAfter(request, mapper, pending.write), deferred, subject);
  const renew = (call: CallOptions): Promise<PendingWrite> => judgeOnStored({ ...request, call }, patch);
  // With `ifUpdateTime`, the conflict is the answer that the caller asked for.
  current.guard(pending, currentDocument?.updateTime ? undefined : renew);
  return pending;
}
