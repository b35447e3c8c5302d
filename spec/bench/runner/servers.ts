import type { Hosts } from '../clients/client';
import { Child } from './child';

export function withReplayServer<T>(work: (hosts: Hosts) => Promise<T>, shuffleKeys = false): Promise<T> {
  return new Child('The replay server', 'server/replay-main.js').during(async (server) =>
    work(await server.ask({ shuffleKeys })),
  );
}

export function withLocalServer<T>(work: (hosts: Pick<Hosts, 'rest'>) => Promise<T>): Promise<T> {
  return new Child('The local server', 'server/local-main.js').during(async (server) =>
    work({ rest: await server.ask() }),
  );
}
