import { types } from 'node:util';
import { describeValue, valueUnder } from '../../codec/kinds';
import { enterPath, leavePath, parsePath } from '../../codec/member-path';
import type { Selection } from '../../codec/reader';
import { Writer } from '../../codec/writer';
import { DecodeError, QueryError, ValidationError } from '../../errors';
import type { ReadManner } from '../../model/mapper';
import { currentContext, inContext } from '../../support/async-context';
import type { OnInvalid, ReadCallOptions } from './read-types';
import { Ref } from '../../values/ref';
import { fullName } from '../../values/resource-path';
import type { WireDocument } from '../../values/wire';
import { fetchDocuments, type Fetched } from './fetch';
import { modelMapping, type Mapping } from '../../scope/mapping';
import type { Scope } from '../../scope/scope';

export type { OnInvalid };

export interface LoadOptions extends ReadCallOptions {
  populate?: readonly string[];
  onInvalid?: OnInvalid;
  cache?: boolean;
}

/** Stands for a document that `onInvalid` left out. */
export class Skipped {
  constructor(readonly error: Error) {}
}

/** A path whose references are to be loaded. */
interface Population {
  properties: readonly string[];
  target: Mapping<unknown>;
}

/** Turns one call's documents into items: decodes, verifies, populates, and runs `@AfterLoad`. */
export class Loader<Item> {
  /** Whether `finish` has anything to do. */
  readonly needsFinish: boolean;
  readonly #manner: ReadManner;
  /** Documents are decoded in a socket's callbacks, but `onInvalid` must run as part of the call. */
  readonly #context = currentContext();
  readonly #checkUser: () => void;
  readonly #populations: readonly Population[];

  constructor(
    private readonly scope: Scope<unknown>,
    private readonly mapping: Mapping<Item>,
    private readonly database: string,
    private readonly options: LoadOptions,
    selection?: Selection,
  ) {
    const { onInvalid = 'throw', populate } = options;
    if (onInvalid !== 'throw' && onInvalid !== 'skip' && typeof onInvalid !== 'function') {
      throw new QueryError("onInvalid must be 'throw', 'skip' or a function.");
    }
    if ((selection ?? populate) && mapping.whyNotInPart)
      throw new QueryError(`Cannot select or populate: ${mapping.whyNotInPart}.`);
    this.#checkUser = scope.session.pinUser();
    this.#manner = { selection, template: mapping === scope.mapping ? scope.template : undefined };
    this.#populations = populate === undefined ? [] : this.planPopulations(populate);
    this.needsFinish =
      mapping.verify !== undefined || this.#populations.length > 0 || mapping.mapper?.hasHooks('afterLoad') === true;
  }

  /** The loader for a scope's own documents. */
  static of<Item>(scope: Scope<Item>, database: string, options: LoadOptions, selection?: Selection): Loader<Item> {
    return new Loader(scope as Scope<unknown>, scope.mapping, database, options, selection);
  }

  decode(document: WireDocument, json?: string): Item | Skipped {
    try {
      return this.mapping.decode(document, json, this.#manner);
    } catch (error) {
      return this.skip(error);
    }
  }

  /** The rest of loading. An entry that turns out to be invalid is replaced, in place. */
  async finish(entries: (Item | Skipped | null)[]): Promise<void> {
    const { verify, mapper } = this.mapping;
    if (verify) {
      for (const [i, entry] of entries.entries())
        if (isItem(entry)) await verify(entry).catch((error) => (entries[i] = this.skip(error)));
    }
    const items = entries.filter(isItem);
    if (this.#populations.length > 0) await this.populate(items);
    if (mapper?.hasHooks('afterLoad')) for (const item of items) await mapper.runHooks('afterLoad', item as object);
  }

  /** Reads documents by name, in the order of the names; null for one that is missing, skipped or of another subclass. */
  async load(names: readonly string[]): Promise<(Item | null)[]> {
    return this.take(names, await fetchDocuments(this.scope, this.database, names, this.options));
  }

  /** The same, from documents that are already fetched. */
  async take(names: readonly string[], found: ReadonlyMap<string, Fetched>): Promise<(Item | null)[]> {
    const entries = names.map((name) => {
      const fetched = found.get(name);
      return fetched && this.mapping.mapper?.accepts(fetched.document) !== false
        ? this.decode(fetched.document, fetched.json)
        : null;
    });
    if (this.needsFinish) await this.finish(entries);
    return entries.map((entry) => (entry instanceof Skipped ? null : entry));
  }

  /** Follows `onInvalid` for what reading a document threw. */
  skip(error: unknown): Skipped {
    const { onInvalid = 'throw' } = this.options;
    if (onInvalid === 'throw' || !(error instanceof DecodeError || error instanceof ValidationError)) throw error;
    this.scope.session.report(error);
    const handling = onInvalid === 'skip' ? undefined : inContext(this.#context, () => onInvalid(error as DecodeError));
    Promise.resolve(handling).catch((failure) => this.scope.session.report(failure, false));
    return new Skipped(error);
  }

  private planPopulations(paths: unknown): Population[] {
    const { shape } = this.mapping;
    const writer = new Writer({ purpose: 'operand', database: this.database, subject: shape.subject });
    if (!Array.isArray(paths))
      return writer.fail(`expected a list of paths as populate, found ${describeValue(paths)}`);
    return paths.map((path) => {
      leavePath(writer);
      const members = enterPath(shape, parsePath(path, writer), writer);
      const { codec } = members[members.length - 1];
      const target = (codec.element ?? codec.entry ?? codec).target?.();
      if (!target && this.mapping.mapper)
        writer.fail('populate needs to know the model that it points to; add ref: () => Model to the field');
      return {
        properties: members.map(({ property }) => property),
        target: (target ? modelMapping(target) : this.mapping) as Mapping<unknown>,
      };
    });
  }

  /** One request for each database that the references point into, whatever models they point to. */
  private async populate(items: readonly Item[]): Promise<void> {
    const byDatabase = new Map<string, { ref: Ref; name: string; target: Mapping<unknown> }[]>();
    for (const { properties, target } of this.#populations) {
      for (const ref of items.flatMap((item) => refsIn(properties.reduce(valueUnder, this.mapping.dataOf(item))))) {
        const database = ref.database ?? this.database;
        if (!byDatabase.has(database)) byDatabase.set(database, []);
        byDatabase.get(database)?.push({ ref, name: fullName(database, ref.path), target });
      }
    }
    for (const [database, links] of byDatabase) {
      this.#checkUser();
      const { session, unit } = this.scope;
      // Another database's documents cannot join this one's transaction.
      const place = { session, unit: database === this.database ? unit : undefined };
      const found = await fetchDocuments(
        place,
        database,
        links.map(({ name }) => name),
        this.options,
      );
      for (const target of new Set(links.map((link) => link.target))) {
        const own = links.filter((link) => link.target === target);
        const names = [...new Set(own.map(({ name }) => name))];
        const loader = new Loader(this.scope, target, database, { ...this.options, populate: undefined });
        const values = await loader.take(names, found);
        const byName = new Map(names.map((name, i) => [name, values[i]]));
        for (const { ref, name } of own) ref.value = byName.get(name);
      }
    }
  }
}

export function isItem<Item>(entry: Item | Skipped | null): entry is Item {
  return entry !== null && !(entry instanceof Skipped);
}

function refsIn(value: unknown): Ref[] {
  if (value instanceof Ref) return [value];
  if (typeof value !== 'object' || value === null) return [];
  const held = types.isMap(value) || types.isSet(value) ? [...value.values()] : Object.values(value);
  return held.filter((element) => element instanceof Ref);
}
