import type { ReadSubject } from '../../commit/unit-of-work';
import { QueryEncoder } from '../../query/query-source';
import type { DocumentSink, ReadCall } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import type { QueryTarget } from '../../values/wire';
import { read, type Place } from './fetch';

/** What a query of the scope's collection is about. */
export function querySubject<Item>(scope: Scope<Item>, database: string): ReadSubject {
  let encoder: QueryEncoder | undefined;
  return { covers: (name) => (encoder ??= new QueryEncoder(scope.querySource(database))).covers(name) };
}

/** Runs a query, and gives each of its documents to the sink. */
export async function fetchQuery(
  place: Place,
  subject: ReadSubject,
  database: string,
  target: QueryTarget,
  sink: DocumentSink,
  call: ReadCall,
): Promise<void> {
  const { backend, usage } = place.session;
  let count = 0;
  const counting: DocumentSink = (document, json) => {
    count++;
    usage.reads++;
    return sink(document, json);
  };
  const { skipped } = await read(place, subject, call, (within) =>
    backend.runQuery(database, target, counting, within),
  );
  // A query costs one read even when it finds nothing.
  usage.reads += Math.max(skipped, count === 0 ? 1 : 0);
}
