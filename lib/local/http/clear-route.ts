import { invalid } from '../api-error';
import type { Database } from '../database';
import { checkId } from '../request/read-name';
import type { ServerState } from '../server-state';
import type { CheckedWrite } from '../store/stage-writes';
import type { HttpRoute } from './http-route';
import { sendJson } from './respond';

/**
 * The route by which Google's emulator empties one database, as `clearFirestore()` in rules tests does. With a path
 * after `documents`, it deletes only that collection or document, and all below it.
 */
export function clearRoute(state: ServerState): HttpRoute {
  return {
    method: 'DELETE',
    path: /^\/emulator\/v1\/projects\/([^/]+)\/databases\/([^/]+)\/documents(\/.*)?$/,
    async serve({ response }, projectId, databaseId, below) {
      const bad = [projectId, databaseId].find((id) => id.includes('/'));
      if (bad) throw invalid(`Resource id "${bad}" is invalid because it contains "/".`);
      const database = state.database(`projects/${projectId}/databases/${databaseId}`);
      if (below === '') database.clear();
      else await database.commit(deletesUnder(database, below.slice(1)), () => {});
      sendJson(response, {}, true);
    },
  };
}

function deletesUnder(database: Database, root: string): CheckedWrite[] {
  root.split('/').forEach((id, i) => checkId(id, i % 2 === 0 ? 'Collection' : 'Resource'));
  return database.store
    .documents()
    .filter(({ path }) => path === root || path.startsWith(`${root}/`))
    .map(({ name }) => ({ operation: 'delete', name, precondition: undefined }));
}
