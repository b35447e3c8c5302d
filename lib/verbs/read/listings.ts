import type { Session } from '../../client/session';
import { throwIfAborted } from '../../client/waiting';
import { encodeReadTime } from '../../commit/read-time';
import { ModelError, QueryError } from '../../errors';
import type { CallOptions } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import { CALL_OPTIONS, checkOptions, optionNames } from '../../support/options';
import { fullName, lastId, pathProblem } from '../../values/resource-path';
import type { ReadCallOptions } from './read-types';

const LIST_OPTIONS = optionNames('readTime');

export async function listCollections(
  session: Session,
  database: string,
  documentPath: string | undefined,
  options: CallOptions,
): Promise<string[]> {
  checkOptions(options, CALL_OPTIONS, 'listCollections');
  const problem = documentPath === undefined ? undefined : pathProblem(documentPath, 'document');
  if (problem) throw new QueryError(`Cannot list collections: ${problem}.`);
  const ids = await session.backend.listCollectionIds(database, fullName(database, documentPath ?? ''), options);
  session.usage.reads++;
  return ids;
}

/** The ids in the scope's collection, a page at a time, with those of missing documents that have subcollections. */
export async function* listIds<Item>(scope: Scope<Item>, options: ReadCallOptions): AsyncGenerator<string, void> {
  const { session } = scope;
  const checkUser = session.pinUser();
  let pageToken: string | undefined;
  do {
    const page = await scope.run(async (database) => {
      checkOptions(options, LIST_OPTIONS, 'listIds');
      if (scope.unit?.kind === 'transaction')
        throw new ModelError('listIds() locks nothing, so it cannot be called in a transaction. Call it before.');
      checkUser();
      const request = { collection: fullName(database, scope.collectionPath()), showMissing: true, pageToken };
      const { signal, timeoutMs, readTime } = options;
      return session.backend.listDocuments(database, request, {
        signal,
        timeoutMs,
        readTime: encodeReadTime(readTime),
      });
    });
    session.usage.reads += Math.max(page.documents.length, 1);
    for (const { name } of page.documents) {
      throwIfAborted(options.signal);
      yield lastId(name);
    }
    pageToken = page.nextPageToken;
  } while (pageToken !== undefined);
}
