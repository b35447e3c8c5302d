import { encodeReadTime } from '../../commit/read-time';
import { getInBurst } from './bursts';
import type { ReadCallOptions } from './read-types';
import type { DocumentSink, ReadCall } from '../../rest/backend';
import type { WireDocument } from '../../values/wire';
import type { Scope } from '../../scope/scope';
import type { ReadSubject } from '../../commit/unit-of-work';

// Reads of stored documents, before any mapping: they join the scope's transaction and count towards usage.

/** A document, with the text that it came in where that is at hand. */
export interface Fetched {
  document: WireDocument;
  json?: string;
}

export type Place = Pick<Scope<unknown>, 'session' | 'unit'>;

/** What the transport needs of a read's options. */
export function readCallOf({ signal, timeoutMs, readTime }: ReadCallOptions): ReadCall {
  return { signal, timeoutMs, readTime: encodeReadTime(readTime) };
}

/** Sends a read, within the transaction if there is one. */
export function read<R>(
  { unit }: Place,
  subject: ReadSubject,
  call: ReadCall,
  send: (call: ReadCall) => Promise<R>,
): Promise<R> {
  return unit ? unit.read(subject, call, send) : send(call);
}

/** The documents that exist among some names, in one request at most. */
export async function fetchDocuments(
  place: Place,
  database: string,
  wanted: readonly string[],
  options: ReadCallOptions & { cache?: boolean },
  mask?: readonly string[],
): Promise<Map<string, Fetched>> {
  const { session, unit } = place;
  const { cache } = session.client;
  const call = readCallOf(options);
  const found = new Map<string, Fetched>();
  let names = wanted.length > 1 ? [...new Set(wanted)] : wanted;
  // A transaction must lock, or check, what it reads, and the cache knows nothing of the past.
  const cached = options.cache === true && unit?.kind !== 'transaction' && call.readTime === undefined;
  if (cached) {
    names = names.filter((name) => {
      const document = cache.get(session.owner, name);
      if (document) found.set(name, { document });
      return document === undefined;
    });
  }
  if (names.length === 0) return found;

  const entries = cached ? names.map((name) => cache.reserve(session.owner, name)) : undefined;
  const sink: DocumentSink = (document, json) => void found.set(document.name, { document, json });
  const billed = await read(place, { names }, call, (within) =>
    getInBurst({ session, database, names, mask, sink, call: within }),
  );
  session.usage.reads += billed;
  entries?.forEach((entry, i) => (entry.document = found.get(names[i])?.document ?? null));
  if (unit) for (const name of names) unit.observe(name, found.get(name)?.document);
  return found;
}
