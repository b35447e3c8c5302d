import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';

// firebase-tools is large, so it is installed with the interop tests. This file runs from samples/.build/private-notes.
const requireTool = createRequire(join(__dirname, '../../../spec/interop/package.json'));

/** Google's Auth emulator, in this process. In your own project: `firebase emulators:start --only auth`. */
export async function startAuthEmulator(projectId: string): Promise<{ host: string; stop(): void }> {
  const { createApp } = requireTool('firebase-tools/lib/emulator/auth/server') as {
    createApp(projectId: string): Promise<RequestListener>;
  };
  const server = createServer(await createApp(projectId)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    host: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    stop: () => server.close().closeAllConnections(),
  };
}
