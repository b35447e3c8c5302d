import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startLocalFirestore, type LocalFirestore, type LocalFirestoreOptions } from 'kindling-odm/local';
import { Rest } from './rest';

/** Gives paths in a folder that is new for each test. */
export function useFolder() {
  let [root, folder] = ['', ''];
  beforeAll(() => void (root = mkdtempSync(join(tmpdir(), 'kindling-'))));
  beforeEach(() => void (folder = mkdtempSync(join(root, 'test-'))));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return (...names: string[]) => join(folder, ...names);
}

/** Starts servers, and stops them after each test. */
export function useServers() {
  const servers: LocalFirestore[] = [];
  afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop())));
  return async (options: LocalFirestoreOptions) => {
    const server = await startLocalFirestore(options);
    servers.push(server);
    return Object.assign(new Rest(() => server.host), { server });
  };
}

/** Each file's bytes, by its name. */
export function filesIn(folder: string): Record<string, string> {
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'latin1')]));
}
