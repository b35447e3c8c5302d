import { ok, type Rest } from '../support/rest';
import { DATABASE } from '../support/wire';

/** The calls that the page makes. */
export function pageOf(rest: Rest) {
  const post = (route: string, body: object) => rest.send('POST', `//__kindling/${route}`, body);
  return {
    post,
    view: async (path?: string, more: object = {}) =>
      ok(await post('view', { database: DATABASE, path, collectionLimit: 100, ...more })),
    write: (body: object) => post('write', { database: DATABASE, ...body }),
    requests: async (body: object = {}) => ok(await post('requests', body)),
  };
}
