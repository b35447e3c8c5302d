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

  async function asOwner(path: string, request?: object): Promise<any> {
    const headers = { authorization: 'Bearer owner', 'content-type': 'application/json' };
    const response = await fetch(`http://${host}/${path}`, {
      method: request ? 'POST' : 'GET',
      headers,
      body: JSON.stringify(request),
    });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  return {
    host,
    projectId,
    /** Calls `accounts:{verb}` as the project's administrator. */
    admin: (verb: string, request: object) =>
      asOwner(`identitytoolkit.googleapis.com/v1/projects/${projectId}/accounts:${verb}`, request),
    async createTenant(): Promise<string> {
      const settings = { allowPasswordSignup: true, enableAnonymousUser: true };
      return (await asOwner(`identitytoolkit.googleapis.com/v2/projects/${projectId}/tenants`, settings)).tenantId;
    },
    /** What would have been mailed to an address last. */
    async lastMail(email: string): Promise<{ requestType: string; oobLink: string }> {
      const { oobCodes } = await asOwner(`emulator/v1/projects/${projectId}/oobCodes`);
      return oobCodes.findLast((mail) => mail.email === email);
    },
    async stop(): Promise<void> {
      const stopped = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await stopped;
    },
  };
}
