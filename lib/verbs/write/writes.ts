import { Writer, type Purpose } from '../../codec/writer';
import { EncodeError } from '../../errors';
import { Model } from '../../model/model';
import { trackingOf } from '../../model/tracking';
import type { CallOptions } from '../../rest/backend';
import { whenReady, type Eventually } from '../../support/eventually';
import { putOwn } from '../../values/fields';
import { optionNames } from '../../support/options';
import { pathOfName } from '../../values/resource-path';
import { Timestamp } from '../../values/timestamp';
import type { Precondition, WireValue } from '../../values/wire';
import { documentWrite, MUST_EXIST, unchangedSince } from '../../write/document-write';
import { encodePatch } from '../../write/patch';
import { entriesOfMerge, entriesOfPatch, type MergeOptions, type PatchEntry } from '../../write/patch-entries';

import { commitAll, runAfterCommit, type Applied, type PendingWrite } from '../../commit/commit';

import { mapperFor } from './model-save';
import { checkBelongs, collectionFor, encodeFault, nameFromId } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import { throwIfAborted, within } from '../../client/waiting';

// The writes that models and plain data have in common.

export const SET_OPTIONS = optionNames('merge', 'mergeFields');

/** What `set`, `update` and `delete` give. */
export interface WriteResult {
  /** The document's new update time; for a delete, the commit's time. */
  updateTime: Timestamp;
}

/** Options of `update`. */
export interface UpdateOptions extends CallOptions {
  /** Fails with `ConflictError` unless the document was last written at this time. */
  ifUpdateTime?: Timestamp;
}

/** Options of `delete`. */
export interface DeleteOptions extends UpdateOptions {
  /** Fails with `NotFoundError` if there is no such document. */
  mustExist?: boolean;
}

/** Sends a write or, in a transaction or batch, queues it. There is a result only where it was sent. */
export function submit<Item, Pending extends PendingWrite | undefined>(
  { unit, session }: Scope<Item>,
  database: string,
  { signal, timeoutMs }: CallOptions,
  prepare: () => Eventually<Pending>,
): Eventually<{ pending: Pending; result?: Applied }> {
  if (unit) {
    throwIfAborted(signal);
    const slot = unit.reserve();
    return whenReady(prepare(), (pending) => {
      if (pending) unit.fill(slot, pending);
      return { pending };
    });
  }
  const call = { signal, timeoutMs, checkUser: session.pinUser() };
  return whenReady(prepare(), async (pending) => {
    if (!pending) return { pending };
    const [result] = await commitAll(session, database, [pending], call);
    await runAfterCommit([pending]);
    return { pending, result };
  });
}

/** Runs `set`, `update` or `delete`. */
export function writeOne<Item>(
  scope: Scope<Item>,
  call: CallOptions,
  prepare: (database: string) => Promise<PendingWrite>,
): Promise<WriteResult> {
  return scope.run(async (database) => {
    const { result } = await submit(scope, database, call, () => prepare(database));
    return (result ? { updateTime: Timestamp.parse(result.updateTime) } : {}) as WriteResult;
  });
}

export function writerFor<Item>(
  scope: Scope<Item>,
  database: string,
  name: string | undefined,
  purpose: Purpose,
): Writer {
  return new Writer({ purpose, database, subject: scope.mapping.shape.subject, document: name && pathOfName(name) });
}

export function prepareUpdate<Item>(
  scope: Scope<Item>,
  database: string,
  id: unknown,
  patch: unknown,
  options: UpdateOptions,
): Promise<PendingWrite> {
  const name = scope.nameOf(database, id, encodeFault);
  const writer = writerFor(scope, database, name, 'patch');
  return preparePatch(
    scope,
    name,
    entriesOfPatch(patch, writer),
    writer,
    unchangedSince(options.ifUpdateTime) ?? MUST_EXIST,
  );
}

export function isMerge({ merge, mergeFields }: { merge?: unknown; mergeFields?: unknown }): boolean {
  if (merge !== undefined && typeof merge !== 'boolean') throw new EncodeError('merge must be true or false.');
  return merge === true || mergeFields !== undefined;
}

export function prepareMerge<Item>(
  scope: Scope<Item>,
  database: string,
  name: string,
  data: unknown,
  options: MergeOptions,
): Promise<PendingWrite> {
  const writer = writerFor(scope, database, name, 'patch');
  return preparePatch(scope, name, entriesOfMerge(scope.mapping.shape, data, options, writer), writer, undefined);
}

async function preparePatch<Item>(
  scope: Scope<Item>,
  name: string,
  entries: PatchEntry[],
  writer: Writer,
  precondition: Precondition | undefined,
): Promise<PendingWrite> {
  const { shape, mapper } = scope.mapping;
  const content = encodePatch(shape, entries, writer);
  // A merge may create the document, which its repository must then be able to read.
  const { stored, only } = shape.discriminator ?? {};
  if (!precondition && stored && only?.length === 1 && !Object.hasOwn(content.fields, stored)) {
    putOwn<WireValue>(content.fields, stored, { stringValue: only[0] });
    content.mask.push([stored]);
  }
  const write = documentWrite(name, content, precondition);
  await mapper?.validator?.checkPatch(entries, `The patch of ${shape.subject} ${pathOfName(name)}`);
  return { write };
}

/** `target` is an id, a model, or a result of plain data. */
export async function prepareDelete<Item>(
  scope: Scope<Item>,
  database: string,
  target: unknown,
  options: DeleteOptions,
): Promise<PendingWrite> {
  const asked = unchangedSince(options.ifUpdateTime);
  const mapper = target instanceof Model && scope.mapping.mapper ? mapperFor(scope, target, 'delete') : undefined;
  if (mapper) {
    await mapper.runHooks('beforeDelete', target as Model);
    for (let busy; (busy = trackingOf(target as Model).busy);) await within(busy, options);
  }
  const stored = scope.mapping.storedOf(target);
  let name = stored?.name ?? scope.unit?.staged.get(target as object)?.name;
  if (name !== undefined) checkBelongs(scope, database, name);
  else if (mapper) name = nameFromId(scope, database, collectionFor(scope, target), target as Model);
  name ??= scope.nameOf(database, mapper ? undefined : target, encodeFault);
  const guard =
    stored && mapper?.options.optimistic ? { updateTime: trackingOf(target as Model).guardTime } : undefined;
  const currentDocument = asked ?? guard ?? (options.mustExist ? MUST_EXIST : undefined);
  return {
    write: currentDocument ? { delete: name, currentDocument } : { delete: name },
    model: mapper && (target as Model),
  };
}
