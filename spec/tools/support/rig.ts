import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Firestore, type FirestoreOptions } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { request, Agent } from 'undici';
import type { WireFields } from '../../../lib/values/wire';
import { startFaultProxy } from '../../support/fault-proxy';

/** The tools act on whole databases, so each test gets a project of its own on a local server. */
export function useProject() {
  const agent = new Agent();
  let cleanUps: (() => unknown)[] = [];
  let projects = 0;

  /** A plain REST call, so that what is stored can be set and seen without the code under test. */
  async function call(projectId: string, verb: string, body: object): Promise<any> {
    const url = `http://${rig.server.host}/v1/${rig.name('', projectId).slice(0, -1)}:${verb}`;
    const headers = { authorization: 'Bearer owner' };
    const answer = await request(url, { method: 'POST', body: JSON.stringify(body), headers, dispatcher: agent });
    if (answer.statusCode !== 200) throw new Error(await answer.body.text());
    return answer.body.json();
  }

  const rig = {
    server: undefined as unknown as LocalFirestore,
    db: undefined as unknown as Firestore,
    projectId: '',
    newProjectId: () => `demo-${++projects}`,
    name: (path: string, projectId?: string): string =>
      `projects/${projectId ?? rig.projectId}/databases/(default)/documents/${path}`,

    connect(options: FirestoreOptions = {}): Firestore {
      const db = new Firestore({ projectId: rig.projectId, emulatorHost: rig.server.host, ...options });
      cleanUps.unshift(() => db.close());
      return db;
    },

    /** A client behind a proxy that records its requests, and does to each what `choose` says. */
    async proxied(choose?: Parameters<typeof startFaultProxy>[1], options: FirestoreOptions = {}) {
      const proxy = await startFaultProxy(rig.server.host, choose);
      cleanUps.push(() => proxy.stop());
      const sent = (verb: string) => proxy.requests.filter((r) => r.verb === verb).map(({ body }) => JSON.parse(body));
      return { db: rig.connect({ emulatorHost: proxy.host, ...options }), proxy, sent };
    },

    /** Stores plain data, by path. */
    async store(documents: Record<string, object>) {
      await rig.db.batch((batch) => {
        for (const [path, data] of Object.entries(documents)) {
          const cut = path.lastIndexOf('/');
          const collection = rig.db.collection(path.slice(0, cut));
          void collection.in(batch).set(path.slice(cut + 1), data as Record<string, unknown>);
        }
      });
    },

    /** Stores fields in REST form, by path. */
    async storeFields(documents: Record<string, WireFields>) {
      const writes = Object.entries(documents).map(([path, fields]) => ({ update: { name: rig.name(path), fields } }));
      await call(rig.projectId, 'commit', { writes });
    },

    /** Every document's fields in REST form, by path. */
    async storedFields(projectId?: string): Promise<Record<string, WireFields>> {
      const query = { structuredQuery: { from: [{ allDescendants: true }] } };
      const documents = (await call(projectId ?? rig.projectId, 'runQuery', query)).flatMap((e) => e.document ?? []);
      const start = rig.name('', projectId).length;
      return Object.fromEntries(documents.map(({ name, fields = {} }) => [name.slice(start), fields]));
    },

    /** A collection's plain data, by id. */
    async stored(collection: string): Promise<Record<string, any>> {
      return Object.fromEntries((await rig.db.collection(collection).find()).map(({ id, data }) => [id, data]));
    },
  };

  beforeAll(async () => void (rig.server = await startLocalFirestore()));
  beforeEach(() => {
    rig.projectId = rig.newProjectId();
    rig.db = rig.connect();
  });
  afterEach(async () => {
    for (const cleanUp of cleanUps) await cleanUp();
    cleanUps = [];
    rig.server.reset();
  });
  afterAll(() => Promise.all([rig.server.stop(), agent.destroy()]));
  return rig;
}

/** `count` documents of a collection, with ids that sort as their numbers do. */
export function numbered<T>(collection: string, count: number, make: (index: number) => T): Record<string, T> {
  return Object.fromEntries(Array.from({ length: count }, (_, i) => [`${collection}/${idAt(i)}`, make(i)]));
}

export const idAt = (index: number) => `d${String(index).padStart(5, '0')}`;

/** Gives a function that makes empty folders, which are removed after the file's tests. */
export function useFolders(): () => string {
  const root = mkdtempSync(join(tmpdir(), 'kindling-'));
  afterAll(() => rmSync(root, { recursive: true }));
  return () => mkdtempSync(join(root, 'f'));
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}
