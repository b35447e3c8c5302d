// What the database remembers of each migration: one document in `kindling_migrations`, in format version 1.
import { ModelError } from '../../errors';
import { fullName, pathOfName } from '../../values/resource-path';
import type { WireDocument, WireFields, Write } from '../../values/wire';
import { MUST_NOT_EXIST } from '../../write/document-write';
import type { Scanner } from '../scanner';

export const LEDGER_COLLECTION = 'kindling_migrations';
const VERSION = '1';
const STATES = ['running', 'stopped', 'applied'] as const;

export interface LedgerEntry {
  state: (typeof STATES)[number];
  /** Such as `collection books`. */
  subject: string;
  /** The path of the last document that is done. */
  cursor: string | undefined;
  scanned: number;
  changed: number;
  /** The random id of the runner that wrote the entry. */
  runner: string;
  /** For how long after its last write that runner holds a running migration. */
  leaseMs: number;
}

export interface StoredEntry extends LedgerEntry {
  /** When the migration began. */
  createTime: string;
  updateTime: string;
  /** How long the lease still ran when the entry was read, by the server's clock alone. 0 if nobody holds it. */
  leaseLeftMs: number;
}

/** The entries of those migrations that have begun, by name. */
export async function readLedger(
  scanner: Scanner,
  migrations: readonly string[],
  call = scanner.call(),
): Promise<Map<string, StoredEntry>> {
  if (migrations.length === 0) return new Map();
  const names = migrations.map((migration) => entryName(scanner.database, migration));
  const { documents, readTime } = await scanner.get(names, call);
  const now = readTime === undefined ? Date.now() : Date.parse(readTime);
  return new Map(documents.map((document) => [migrations[names.indexOf(document.name)], parseEntry(document, now)]));
}

/** The write that replaces an entry, unless anybody has written it since `updateTime`. Without that time, it creates it. */
export function ledgerWrite(
  database: string,
  migration: string,
  entry: LedgerEntry,
  updateTime: string | undefined,
): Write {
  const fields: WireFields = {
    version: { integerValue: VERSION },
    state: { stringValue: entry.state },
    subject: { stringValue: entry.subject },
    cursor: entry.cursor === undefined ? { nullValue: null } : { stringValue: entry.cursor },
    scanned: { integerValue: String(entry.scanned) },
    changed: { integerValue: String(entry.changed) },
    runner: { stringValue: entry.runner },
    leaseMs: { integerValue: String(entry.leaseMs) },
  };
  return {
    update: { name: entryName(database, migration), fields },
    // With this, each write changes the entry. That renews the lease, and makes a commit that is sent twice fail.
    updateTransforms: [{ fieldPath: 'updatedAt', setToServerValue: 'REQUEST_TIME' }],
    currentDocument: updateTime === undefined ? MUST_NOT_EXIST : { updateTime },
  };
}

/** The full name of a migration's ledger entry. */
export function entryName(database: string, migration: string): string {
  return fullName(database, `${LEDGER_COLLECTION}/${migration}`);
}

function parseEntry({ name, fields = {}, createTime, updateTime }: WireDocument, now: number): StoredEntry {
  const refuse = (problem: string): never => {
    throw new ModelError(`${pathOfName(name)} ${problem}.`);
  };
  if (Number(fields.version?.integerValue) > Number(VERSION))
    refuse('was written by a newer release. Upgrade kindling-odm');
  // To guess at a damaged entry could change documents twice.
  const damaged = (field: string): never =>
    refuse(`is not a migration's ledger entry: its "${field}" is missing or wrong`);
  const text = (field: string): string => fields[field]?.stringValue ?? damaged(field);
  const count = (field: string): number => Number(fields[field]?.integerValue ?? damaged(field));
  const state = STATES.find((known) => known === text('state')) ?? damaged('state');
  const leaseMs = count('leaseMs');
  return {
    state,
    subject: text('subject'),
    cursor: fields.cursor?.nullValue === null ? undefined : text('cursor'),
    scanned: count('scanned'),
    changed: count('changed'),
    runner: text('runner'),
    leaseMs,
    createTime,
    updateTime,
    leaseLeftMs: state === 'running' ? Math.max(0, Date.parse(updateTime) + leaseMs - now) : 0,
  };
}

/** Refuses to go on from a cursor that belongs to another collection. */
export function checkSubject(migration: string, subject: string, entry: LedgerEntry | undefined): void {
  if (!entry || entry.subject === subject) return;
  throw new ModelError(
    `The migration "${migration}" began on the ${entry.subject}, but now names the ${subject}. Restore it, or give it a new name.`,
  );
}
