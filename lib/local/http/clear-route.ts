import { invalid } from '../api-error';
import type { ServerState } from '../server-state';
import type { HttpRoute } from './http-route';
import { sendJson } from './respond';

/** The route by which Google's emulator empties one database. `clearFirestore()` in rules tests calls it. */
export function clearRoute(state: ServerState): HttpRoute {
  return {
    method: 'DELETE',
    path: /^\/emulator\/v1\/projects\/([^/]+)\/databases\/([^/]+)\/documents$/,
    serve({ response }, projectId, databaseId) {
      const bad = [projectId, databaseId].find((id) => id.includes('/'));
      if (bad) throw invalid(`Resource id "${bad}" is invalid because it contains "/".`);
      state.database(`projects/${projectId}/databases/${databaseId}`).clear();
      sendJson(response, {}, true);
    },
  };
}
