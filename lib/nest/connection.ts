import { setImmediate } from 'node:timers/promises';
import { Logger, type BeforeApplicationShutdown, type OnApplicationShutdown } from '@nestjs/common';
import { describeValue, isDataObject } from '../codec/kinds';
import { Firestore, ModelError } from '../index';
import type { LocalFirestore } from '../local';
import { INTERNALS } from '../support/internals';
import type { ConnectionOptions } from './options';

/** A `Firestore`, and its local server if it has one, that live as long as the application. */
export class Connection implements BeforeApplicationShutdown, OnApplicationShutdown {
  private constructor(
    readonly db: Firestore,
    private readonly server?: LocalFirestore,
  ) {}

  static async open({ local = false, ...options }: ConnectionOptions): Promise<Connection> {
    // The text "false", from an environment variable, must not put an application's data in memory.
    if (typeof local !== 'boolean' && !isDataObject(local as unknown))
      throw new ModelError(
        `local must be true or false, not ${describeValue(local)}. It can also be the local server's options.`,
      );
    if (!local) return new Connection(new Firestore(options));
    if (options.emulatorHost)
      throw new ModelError('Give `local: true` (a server of its own) or `emulatorHost` (a running one), not both.');

    const { startLocalFirestore } = require('../local') as typeof import('../local');
    const server = await startLocalFirestore(local === true ? {} : local);
    new Logger('Firestore').log(`The local server shows its data and requests at http://${server.host}/`);
    try {
      const projectId = options.projectId ?? 'demo';
      return new Connection(new Firestore({ ...options, projectId, emulatorHost: server.host }), server);
    } catch (error) {
      await server.stop();
      throw error;
    }
  }

  /** Nest next waits for open responses, and one that a listener feeds would never end. */
  async beforeApplicationShutdown(): Promise<void> {
    Firestore[INTERNALS].stopListeners(this.db);
    // Lets those responses finish, so that the HTTP server finds their sockets idle.
    await setImmediate();
  }

  /** Not sooner: requests that were under way still needed the client. */
  async onApplicationShutdown(): Promise<void> {
    try {
      await this.db.close();
    } finally {
      await this.server?.stop();
    }
  }
}
