import { PushWatcher } from '../../lib/listen/push-watcher';
import { Transport } from '../../lib/rest/transport';
import { current, DATABASE, doc, nameOf, put, QUERY, time } from '../listen/support/documents';
import { fixedToken, watch } from '../listen/support/push-rig';
import { ScriptedServer, type Request } from '../listen/support/scripted-server';
import { until } from '../listen/support/until';
import { startBrowserClient } from './support/browser-driver';

/** Takes a client through two targets, a routine reopening, a resumption and a farewell, and gives its requests. */
async function record(connect: (host: string) => Promise<{ query(); document(): () => void; close() }>) {
  const server = await new ScriptedServer().start();
  const client = await connect(server.host);
  try {
    client.query();
    const first = await server.session(0);
    const { targetId } = await until(() => first.targets[0]);
    first.send({ targetChange: { targetChangeType: 'ADD', targetIds: [targetId] } }, put(doc('a', 1), targetId));
    first.send(current(targetId), { targetChange: { readTime: time(2), resumeToken: 'dG9rZW4=' } });
    first.detach().end();
    await until(() => first.back);
    const stop = client.document();
    await until(() => first.messages.length === 2);
    stop();
    await until(() => first.messages.length === 3);
    first.sendPayloads(['close']);
    await until(() => first.terminated);
    await server.session(1);
    return [...server.requests];
  } finally {
    await client.close();
    await server.stop();
  }
}

let google: Request[];
let ours: Request[];

beforeAll(async () => {
  google = await record(async (host) => {
    const browser = await startBrowserClient(host, 'projectID');
    return {
      query: () => browser.listen({ path: 'C', orderBy: [['a', 'asc']] }),
      document: () => browser.listen({ path: 'C/b' }).stop,
      close: () => browser.close(),
    };
  });
  ours = await record(async (host) => {
    const watcher = new PushWatcher(new Transport({ emulatorHost: host }), fixedToken('owner'));
    return {
      query: () => watch(watcher, QUERY),
      document: () => watch(watcher, { document: nameOf('b') }).stop,
      close: () => watcher.close(),
    };
  });
});

describe("our requests and those of Google's browser client", () => {
  test.each(['handshake', 'back', 'forward', 'terminate'])('have the same parameters and form keys: %s', (kind) => {
    const shapes = (requests: Request[]) =>
      requests
        .filter((request) => request.kind === kind)
        .map(({ method, path, parameters, form, headers }) => ({
          method,
          path,
          // These two are random. Every other value must be equal.
          parameters: { ...parameters, zx: typeof parameters.zx, RID: parameters.RID.replace(/^\d+$/, 'a number') },
          form: { keys: Object.keys(form), count: form.count, ofs: form.ofs },
          contentType: form.count && headers['content-type'],
          authorization: headers.authorization,
        }));
    expect(shapes(google)).not.toEqual([]);
    expect(shapes(ours)).toEqual(shapes(google));
  });

  test('carry the token in the same header lines', () => {
    const [theirLines, ourLines] = [google, ours].map(([{ form }]) => form.headers.split('\r\n'));
    expect(ourLines).toContain('Authorization:Bearer owner');
    expect(theirLines).toEqual(expect.arrayContaining(ourLines));
  });

  test('add, remove and resume targets with the same messages', () => {
    // Each client numbers its own targets, and Google's spells out the order by name that every query ends in.
    const comparable = (key, value) => {
      if (key === 'targetId' || key === 'removeTarget') return typeof value;
      return key === 'orderBy' ? value.filter(({ field }) => field.fieldPath !== '__name__') : value;
    };
    const messages = (requests: Request[]) =>
      requests.flatMap(({ form }) => (form.req0___data__ ? JSON.parse(form.req0___data__, comparable) : []));
    expect(messages(ours)).toEqual(messages(google));
    expect(messages(ours)).toHaveLength(4);
    expect(messages(ours)[3]).toMatchObject({
      database: DATABASE,
      addTarget: { resumeToken: 'dG9rZW4=', expectedCount: 1 },
    });
  });
});
