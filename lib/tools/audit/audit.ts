import { ModelError } from '../../errors';
import type { Where } from '../../query/options';
import type { BaseRepository } from '../../repository/base-repository';
import { SCOPE } from '../../repository/views';
import { Scope } from '../../scope/scope';
import { checkedCount, checkOptions } from '../../support/options';
import type { Given } from '../../values/operators';
import { pathOfName } from '../../values/resource-path';
import type { WireDocument } from '../../values/wire';
import { progressReporter } from '../progress';
import { Scanner } from '../scanner';
import { coverageOf } from '../targets';
import { compareFields } from './compare-fields';
import { faultsOf } from './faults';
import { Findings, type Finding } from './findings';

/** Options of `audit`. */
export interface AuditOptions<T> {
  /** Audits only the documents that match. */
  where?: Where<T>;
  /** Stops after this many documents. */
  limit?: number;
  /** Called after each page, with the counts so far. */
  onProgress?: (progress: { documents: number; faulty: number }) => unknown;
  signal?: AbortSignal;
}

/** How stored documents fit their model. It is clean when all three lists are empty. */
export interface AuditReport {
  documents: number;
  /** How many documents cannot be read, or break a rule. */
  faulty: number;
  faults: Finding[];
  /** Fields that are stored, but not in the model. */
  unknownFields: Finding[];
  /** Fields that exist only as the model's defaults, so that filters miss them. */
  defaulted: Finding[];
}

const OPTIONS = new Set(['where', 'limit', 'onProgress', 'signal']);

/**
 * Reads a repository's documents with the real decoder and rules, and reports what does not fit. It writes nothing.
 * A path parameter that is not bound stands for every id.
 *
 * @example
 * const { faults } = await audit(db.repository(Book));
 */
export async function audit<Item, T>(
  repository: BaseRepository<Item, T>,
  options: AuditOptions<Given<T>> = {},
): Promise<AuditReport> {
  const scope = repository?.[SCOPE] as Scope<unknown> | undefined;
  if (!(scope instanceof Scope)) throw new ModelError('audit() takes a repository, such as db.repository(Book).');
  const { session } = scope;
  return session.run(async (database) => {
    checkOptions(options, OPTIONS, 'audit');
    const limit = options.limit === undefined ? Infinity : checkedCount('limit', options.limit, 0);
    const report = progressReporter(session, options.onProgress);
    const { target, includes, empty } = coverageOf(scope, database, options.where);
    const tally = new Tally(scope);
    // Where the query finds other collections' documents too, a limit on it would end the audit early.
    const pages = new Scanner(session, database, options.signal).pages(target, { limit: includes ? Infinity : limit });
    for await (const documents of empty || limit === 0 ? [] : pages) {
      const wanted = documents.filter(({ name }) => includes?.(name) ?? true).slice(0, limit - tally.documents);
      for (const document of wanted) await tally.add(document);
      report({ documents: tally.documents, faulty: tally.faulty });
      if (tally.documents === limit) break;
    }
    return tally.report();
  });
}

/** An audit's counts so far. */
class Tally {
  documents = 0;
  faulty = 0;
  readonly #faults = new Findings();
  readonly #unknownFields = new Findings();
  readonly #defaulted = new Findings();

  constructor(private readonly scope: Scope<unknown>) {}

  async add(document: WireDocument): Promise<void> {
    const path = pathOfName(document.name);
    const faults = await faultsOf(this.scope, document);
    this.documents++;
    if (faults.length > 0) this.faulty++;
    for (const fault of faults) this.#faults.add(path, fault);
    const { mapper } = this.scope.mapping;
    if (!mapper) return;
    compareFields(mapper, document.fields ?? {}, {
      unknown: (occurrence) => this.#unknownFields.add(path, occurrence),
      defaulted: (occurrence) => this.#defaulted.add(path, occurrence),
    });
  }

  report(): AuditReport {
    return {
      documents: this.documents,
      faulty: this.faulty,
      faults: this.#faults.list(),
      unknownFields: this.#unknownFields.list(),
      defaulted: this.#defaulted.list(),
    };
  }
}
