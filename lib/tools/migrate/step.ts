import type { Session } from '../../client/session';
import { within } from '../../client/waiting';
import { isPlainObject } from '../../codec/kinds';
import { Attempts } from '../../commit/attempts';
import type { PendingWrite } from '../../commit/commit';
import { UnitOfWork, type Batch, type ReadSubject } from '../../commit/unit-of-work';
import type { Versions } from '../../commit/version-guards';
import { ModelError, QueryError } from '../../errors';
import { PathTemplate } from '../../model/path-template';
import type { ReadCall } from '../../rest/backend';
import { PlainMapping } from '../../scope/plain-mapping';
import { Scope } from '../../scope/scope';
import { nameOfWrite } from '../../values/fields';
import type { QueryTarget, WireDocument } from '../../values/wire';
import { planEdit, type PlainScope, type PlainWrite } from '../../verbs/write/plain-writes';
import type { Scanner } from '../scanner';
import { coverageOf } from '../targets';
import type { AnyMigration } from './migration';
import { WholeDoubles } from './whole-doubles';

/** What `up` wants done about one document. Nothing of it has been sent. */
export interface Step {
  document: WireDocument;
  /** The fields that it changed, guarded by the document's update time. */
  edit: PlainWrite | undefined;
  /** What it wrote through `.in(batch)`. */
  writes: readonly PendingWrite[];
  /** What it read through `.in(batch)`. */
  reads: readonly ReadSubject[];
  /** The versions that it saw: of its own document, and of those that it read by id through `.in(batch)`. */
  versions: Versions;
}

/** Calls a migration's `up` for stored documents. */
export class Stepper {
  /** The query for the migration's documents. It may find others too. */
  readonly target: QueryTarget;
  readonly #scope: PlainScope;

  constructor(
    private readonly scanner: Scanner,
    readonly migration: AnyMigration,
  ) {
    const { collection, group } = migration;
    const template = new PathTemplate(collection ?? group);
    const mapping = new PlainMapping();
    this.#scope = new Scope({ session: scanner.session, mapping, template, params: {}, group: group !== undefined });
    this.target = coverageOf(this.#scope as Scope<unknown>, scanner.database).target;
  }

  /** Whether the migration walks the document of this name. */
  covers(name: string): boolean {
    return this.#scope.contains(this.scanner.database, name);
  }

  /** Calls `up` for one document. Reads through its batch join `transaction`, if the page is read in one. */
  step(document: WireDocument, transaction?: string): Promise<Step> {
    const { signal } = this.scanner;
    const step = this.#step(document, transaction);
    // The signal ends the wait for an `up` that hangs. What that goes on to write through its batch is never sent.
    return signal ? within(step, { signal }) : step;
  }

  async #step(document: WireDocument, transaction: string | undefined): Promise<Step> {
    const { session, database } = this.scanner;
    const item = this.#scope.mapping.decode(document, undefined, {});
    const batch = new GatheringBatch(session, transaction);
    batch.observe(document.name, document);
    const doubles = WholeDoubles.of(document.fields);
    const edit = await batch.attempt(
      async () => {
        const context = { id: item.id, path: item.path, batch: batch as Batch };
        const plan = await planEdit(this.#scope, database, item, document, (data) => {
          const up = (): unknown => this.migration.up(data, context);
          return doubles ? doubles.watch(data, up) : up();
        });
        const write = await plan.prepare(true);
        if (!write && batch.size === 0) refuseReturnedData(plan.returned, item.data);
        return write;
      },
      new Attempts(session, {}),
    );
    if (edit) doubles?.restore(edit.write);
    for (const { write } of batch.pending.filter(isPlainWrite)) doubles?.restore(write);
    return { document, edit, writes: batch.pending, reads: batch.reads, versions: batch.versions };
  }
}

/** Whether a step changes its own document. */
export function changesDocument({ document, edit, writes }: Step): boolean {
  return edit !== undefined || writes.some(({ write }) => nameOfWrite(write) === document.name);
}

/** Tells the models that a step saved through its batch that they were not stored. */
export function discard({ writes }: Step): void {
  for (const pending of writes.toReversed()) pending.failed?.(false);
}

/** A batch that never commits by itself: its writes go with the page, or nowhere. */
class GatheringBatch extends UnitOfWork {
  readonly reads: ReadSubject[] = [];
  readonly versions = new Map<string, string | undefined>();

  constructor(
    session: Session,
    private readonly transaction: string | undefined,
  ) {
    super(session);
  }

  override read<R>(subject: ReadSubject, call: ReadCall, send: (call: ReadCall) => Promise<R>): Promise<R> {
    if (call.readTime !== undefined) {
      throw new QueryError("A read through a migration's batch guards its commit, so it cannot have a readTime.");
    }
    this.reads.push(subject);
    return send({ ...call, transaction: this.transaction });
  }

  /** If two reads differ, the first version makes the commit fail, as it should. */
  override observe(name: string, document: WireDocument | undefined): void {
    if (!this.versions.has(name)) this.versions.set(name, document?.updateTime);
  }

  protected override async commit(): Promise<void> {}
}

/** Any other write may be a model's, whose fields have types of their own. */
function isPlainWrite(pending: PendingWrite): boolean {
  return 'name' in pending && pending.model === undefined;
}

/** An `up` that returns new data has changed nothing, and the migration would pass for applied. */
function refuseReturnedData(returned: unknown, data: unknown): void {
  const isWithin = (value: unknown): boolean =>
    value === returned || ((isPlainObject(value) || Array.isArray(value)) && Object.values(value).some(isWithin));
  if (!isPlainObject(returned) || Object.keys(returned).length === 0 || isWithin(data)) return;
  throw new ModelError(
    'A migration stores what `up` changes in the data it is given, not what it returns. Edit it in place, and return nothing.',
  );
}
