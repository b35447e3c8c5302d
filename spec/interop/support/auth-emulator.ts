import { Server } from 'node:http';
import { AddressInfo } from 'node:net';

/** Google's Auth emulator, in this process and on loopback. */
export async function startAuthEmulator(projectId = 'demo-kindling') {
  // The module is internal to firebase-tools; its public way in needs a project folder and fixed ports.
  const { createApp } = require('firebase-tools/lib/emulator/auth/server');
  const app = await createApp(projectId);
  const server = await new Promise<Server>((resolve) => {
    const listening = app.listen(0, '127.0.0.1', () => resolve(listening));
  });
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;

  return {
    host,
    projectId,
    /** Calls `accounts:{verb}` as the project's administrator. */
    async admin(verb: string, request: object): Promise<any> {
      const url = `http://${host}/identitytoolkit.googleapis.com/v1/projects/${projectId}/accounts:${verb}`;
      const headers = { authorization: 'Bearer owner', 'content-type': 'application/json' };
      const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(request) });
      if (!response.ok) throw new Error(await response.text());
      return response.json();
    },
    async stop(): Promise<void> {
      const stopped = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await stopped;
    },
  };
}
