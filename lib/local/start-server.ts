import { Dashboard } from './dashboard/dashboard';
import { DataFolder, type Warn } from './data/data-folder';
import { HttpServer } from './http/http-server';
import type { IndexPolicy } from './indexes/index-policy';
import { rulesRoutes } from './rules/routes';
import type { RuleSets } from './rules/rule-sets';
import { readSeed, type SeedSource } from './seed';
import { ServerState } from './server-state';

/** What `startLocalFirestore` and `kindling serve` each make of their options. */
export interface ServerSettings {
  port: number;
  indexes: IndexPolicy;
  rules: RuleSets;
  data: string | undefined;
  seed: SeedSource | undefined;
  warn: Warn;
}

export interface RunningServer {
  host: string;
  state: ServerState;
  stop(): Promise<void>;
}

/** Puts a server together and opens its port. If that fails, the data folder is free again. */
export async function startServer(settings: ServerSettings): Promise<RunningServer> {
  const state = await loadState(settings);
  try {
    const dashboard = new Dashboard(state);
    const routes = [...dashboard.routes, ...rulesRoutes(state.rules, settings.warn)];
    const server = new HttpServer(state, { routes, onCall: (report) => dashboard.record(report) });
    const host = await server.listen(settings.port);
    const stop = async (): Promise<void> => {
      const closed = server.close();
      state.close();
      await closed;
    };
    return { host, state, stop };
  } catch (error) {
    state.close();
    throw error;
  }
}

async function loadState({ indexes, rules, warn, ...sources }: ServerSettings): Promise<ServerState> {
  // The seed comes first, so that a faulty one leaves no folder behind.
  const seed = sources.seed === undefined ? undefined : await readSeed(sources.seed);
  const data = sources.data === undefined ? undefined : DataFolder.open(sources.data, warn);
  try {
    return new ServerState(indexes, { rules, seed, data });
  } catch (error) {
    data?.folder.close();
    throw error;
  }
}
