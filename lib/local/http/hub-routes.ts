import type { HttpRoute } from './http-route';
import { sendJson } from './respond';

/** The routes of Google's emulator hub that `@firebase/rules-unit-testing` calls. */
export const HUB_ROUTES: readonly HttpRoute[] = [
  {
    method: 'GET',
    path: '/emulators',
    serve({ request: { socket }, response }) {
      const address = { host: socket.localAddress, port: socket.localPort };
      sendJson(response, { hub: { name: 'hub', ...address }, firestore: { name: 'firestore', ...address } }, true);
    },
  },
  {
    // The server runs no functions, so there is nothing to switch.
    method: 'PUT',
    path: /^\/functions\/(enable|disable)BackgroundTriggers$/,
    serve: ({ response }, verb) => sendJson(response, { enabled: verb === 'enable' }, true),
  },
];
