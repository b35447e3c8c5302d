import type { PendingWrite, ReadGuard } from '../../commit/commit';
import { NotFoundError } from '../../errors';
import type { Mapper } from '../../model/mapper';
import { trackingOf } from '../../model/tracking';
import { nameOfWrite } from '../../values/fields';
import { pathOfName } from '../../values/resource-path';
import type { WireDocument, WireFields, Write } from '../../values/wire';
import { MUST_NOT_EXIST } from '../../write/document-write';
import { predictFields } from '../../write/outcome';
import { read } from '../read/fetch';
import type { WriteRequest } from './write-request';

/** A document as a write will find it: what is stored, after the earlier writes of the same transaction or batch. */
export class CurrentDocument {
  /** Undefined if there will be no document. */
  readonly document: WireDocument | undefined;

  private constructor(
    private readonly name: string,
    private readonly stored: WireDocument | undefined,
    private readonly earlier: readonly Write[],
    private readonly inTransaction: boolean,
  ) {
    const fields = earlier.reduce<WireFields | undefined>(predictFields, stored && (stored.fields ?? {}));
    const now = new Date().toISOString();
    this.document = fields && { createTime: now, updateTime: now, ...stored, name, fields };
  }

  static async read<Item>(request: WriteRequest<Item>, name: string): Promise<CurrentDocument> {
    const { scope, database, call, slot } = request;
    const { session, unit } = scope;
    let stored: WireDocument | undefined;
    // A transaction refuses to read a document that it has written. This read allows for those writes, so it names none.
    await read(scope, { names: [] }, { signal: call.signal, timeoutMs: call.timeoutMs }, (within) =>
      session.backend.batchGet(database, { names: [name] }, (document) => void (stored = document), within),
    );
    session.usage.reads++;
    unit?.observe(name, stored);
    const earlier = (unit?.pendingBefore(slot) ?? []).map(({ write }) => write);
    const own = earlier.filter((write) => nameOfWrite(write) === name);
    return new CurrentDocument(name, stored, own, unit?.kind === 'transaction');
  }

  /** The document, for a write that needs one. */
  existing(): WireDocument {
    if (this.document) return this.document;
    throw new NotFoundError(`${pathOfName(this.name)} does not exist, so it cannot be updated.`);
  }

  /** The update time of what was read. */
  get updateTime(): string | undefined {
    return this.stored?.updateTime;
  }

  /** A model of the whole document as `write` will leave it. Its `$changes()` are the write's. */
  modelAfter<Item>({ scope }: WriteRequest<Item>, mapper: Mapper, write: Write): object {
    const fields = predictFields(this.document?.fields, write) ?? {};
    // A write by id acts on a document of any kind, even one that its repository cannot read.
    const model = mapper.decodeLeniently({ fields }, undefined).fresh ?? mapper.decodeAsFirstClass(fields);
    mapper.place(model, this.name, scope.template);
    if (this.document) trackingOf(model).markLoaded(this.document, mapper.type, undefined, true);
    return model;
  }

  /** Makes the commit fail if another writer has come between the read and this write. A transaction does that itself. */
  guard(pending: PendingWrite, renew: ReadGuard['renew'] | undefined): void {
    // What an earlier write replaces or deletes does not depend on what is stored.
    if (this.inTransaction || this.earlier.some(({ updateMask }) => !updateMask)) return;
    // Only a document's first write in a commit still finds the time that was read.
    guardWrite(pending, this.earlier[0] ?? pending.write, this.updateTime, renew);
  }
}

/** Has `write` ask for an update time, or for no document, on behalf of `pending`. One that asks for a time keeps it. */
export function guardWrite(
  pending: PendingWrite,
  write: Write,
  updateTime: string | undefined,
  renew: ReadGuard['renew'] | undefined,
): void {
  const own = write.currentDocument;
  const isFree = updateTime === undefined ? own === undefined : own?.updateTime === undefined;
  if (isFree) write.currentDocument = updateTime === undefined ? MUST_NOT_EXIST : { updateTime };
  pending.guard = renew && { lift: () => void (isFree && (write.currentDocument = own)), renew };
}
