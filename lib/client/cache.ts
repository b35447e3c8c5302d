import { checkedCount } from '../support/options';
import { compareTimes } from '../values/timestamp';
import type { WireDocument } from '../values/wire';
import { ModelError } from '../errors';

/** The bounds of the cache that `{ cache: true }` reads through. */
export interface CacheOptions {
  /** How many documents it holds; the least recently used goes first. Default: 1,000. */
  maxEntries?: number;
  /** How long an entry is trusted, since other clients' writes go unseen. Default: five minutes. */
  ttlMs?: number;
}

/** One identity's copy of a document. It is a placeholder while the read that fills it is under way. */
export interface CacheEntry {
  /** Null: the document does not exist. */
  document?: WireDocument | null;
  expiresAt: number;
}

/** How long a write whose answer was lost is given to arrive. */
const DOUBT_MS = 60_000;

/** Documents by name and then by who read them: a write drops every copy, but nobody sees another's. */
export class DocumentCache {
  readonly #entries = new Map<string, Map<object, CacheEntry>>();
  readonly #maxEntries: number;
  readonly #ttlMs: number;
  /** When each document that a lost write may still reach can be cached again, earliest first. */
  readonly #doubtful = new Map<string, number>();
  #size = 0;

  constructor({ maxEntries = 1000, ttlMs = 300_000, ...unknown }: CacheOptions = {}) {
    for (const key in unknown) throw new ModelError(`cache has no option "${key}". It takes maxEntries and ttlMs.`);
    this.#maxEntries = checkedCount('cache.maxEntries', maxEntries, 0);
    if (!(ttlMs >= 0)) throw new ModelError(`cache.ttlMs must be a number of milliseconds, or Infinity, not ${ttlMs}.`);
    this.#ttlMs = ttlMs;
  }

  /** Undefined where nothing is known. */
  get(owner: object, name: string): WireDocument | null | undefined {
    const copies = this.#entries.get(name);
    const entry = copies?.get(owner);
    if (!copies || !entry || entry.expiresAt <= Date.now()) return undefined;
    this.#entries.delete(name);
    this.#entries.set(name, copies);
    return entry.document;
  }

  /** The entry for a read to fill. A write that ends meanwhile drops it, so a stale answer goes nowhere. */
  reserve(owner: object, name: string): CacheEntry {
    const entry: CacheEntry = { expiresAt: Date.now() + this.#ttlMs };
    if ((this.#doubtful.get(name) ?? 0) > Date.now()) return entry;
    const copies = this.#entries.get(name) ?? new Map<object, CacheEntry>();
    if (!copies.has(owner)) this.#size++;
    this.#entries.delete(name);
    this.#entries.set(name, copies.set(owner, entry));
    for (const oldest of this.#entries.keys()) {
      if (this.#size <= this.#maxEntries) break;
      this.drop(oldest);
    }
    return entry;
  }

  /** Drops a document, and keeps it out for a while. */
  distrust(name: string): void {
    this.drop(name);
    this.#doubtful.delete(name);
    for (const [other, until] of this.#doubtful) {
      if (until > Date.now()) break;
      this.#doubtful.delete(other);
    }
    this.#doubtful.set(name, Date.now() + DOUBT_MS);
  }

  drop(name: string): void {
    if (this.#size === 0) return;
    this.#size -= this.#entries.get(name)?.size ?? 0;
    this.#entries.delete(name);
  }

  /** A listener of `owner` saw this document. Copies that are as new stay. */
  observe(owner: object, document: WireDocument): void {
    const copies = this.#entries.get(document.name);
    for (const [reader, { document: held }] of copies ?? []) {
      if (held && compareTimes(held.updateTime, document.updateTime) >= 0) continue;
      if (held && reader === owner) copies?.set(owner, { document, expiresAt: Date.now() + this.#ttlMs });
      else if (copies?.delete(reader)) this.#size--;
    }
    if (copies?.size === 0) this.#entries.delete(document.name);
  }

  /** Forgets all that one identity read. */
  forget(owner: object): void {
    for (const [name, copies] of this.#entries) {
      if (copies.delete(owner)) this.#size--;
      if (copies.size === 0) this.#entries.delete(name);
    }
  }
}
