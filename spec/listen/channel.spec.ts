import { inspect } from 'node:util';
import { AuthError } from '../../lib/errors';
import { current, DATABASE, doc, nameOf, point, put, QUERY, removal } from './support/documents';
import { fixedToken, usePushRig, watch } from './support/push-rig';
import { frame } from './support/scripted-server';
import { settle, until } from './support/until';

const rig = usePushRig();

describe('requests', () => {
  test('have the form that the protocol asks for, from handshake to terminate', async () => {
    const token = () => ({ value: 'secret-token', quotaProject: 'payer' });
    const tokens = { token, appCheck: async () => 'attested', invalidate: () => false };
    const { watcher, session } = await rig.established({}, tokens);
    const second = watch(watcher, { document: nameOf('b') });
    await until(() => session.messages.length === 2);
    second.stop();
    await until(() => session.messages.length === 3);
    await watcher.close();

    const first = Number(rig.server.requests[0].parameters.RID);
    const common = { VER: '8', database: DATABASE, zx: expect.stringMatching(/^\w+$/) };
    const named = { ...common, SID: 'sid0', gsessionid: 'g-sid0' };
    const data = (message) => JSON.stringify({ database: DATABASE, ...message });
    expect(rig.server.requests.map(({ method, parameters, form }) => [method, parameters, form])).toEqual([
      [
        'POST',
        { ...common, RID: `${first}`, CVER: '22', 'X-HTTP-Session-Id': 'gsessionid', t: '1' },
        {
          headers:
            'Content-Type:text/plain\r\nAuthorization:Bearer secret-token\r\nx-goog-user-project:payer\r\nx-firebase-appcheck:attested\r\n',
          count: '1',
          ofs: '0',
          req0___data__: data({ addTarget: { ...QUERY, targetId: 1 } }),
        },
      ],
      ['GET', { ...named, RID: 'rpc', AID: '0', CI: '0', TYPE: 'xmlhttp', t: '1' }, {}],
      [
        'POST',
        { ...named, RID: `${first + 1}`, AID: '3', t: '1' },
        {
          count: '1',
          ofs: '1',
          req0___data__: data({ addTarget: { documents: { documents: [nameOf('b')] }, targetId: 2 } }),
        },
      ],
      [
        'POST',
        { ...named, RID: `${first + 2}`, AID: '3', t: '1' },
        { count: '1', ofs: '2', req0___data__: data({ removeTarget: 2 }) },
      ],
      ['POST', { ...named, RID: `${first + 3}`, TYPE: 'terminate' }, {}],
    ]);
    for (const { path, headers } of rig.server.requests) {
      expect(path).toBe('/google.firestore.v1.Firestore/Listen/channel');
      expect(headers.authorization).toBeUndefined();
    }
  });

  test('go without gsessionid to a server that gives none, and without a token for a signed-out user', async () => {
    rig.server.sendsSessionHeader = false;
    const { session } = await rig.established({}, { token: () => undefined, invalidate: () => false });
    expect(rig.server.of('back')[0].parameters).not.toHaveProperty('gsessionid');
    expect(session.headers).not.toContain('Authorization');
  });

  test("keep users' text as text", async () => {
    const name = nameOf('a&count=9 +%41#?é😀\r\n');
    const database = 'projects/a&SID=b/databases/c d';
    const seen = watch(rig.watcher(), { document: name }, database);
    const session = await rig.server.session(0);
    session.send(put({ ...doc('a', 1), name }), current(), point(1));

    expect((await until(() => seen.snapshots[0])).documents[0].name).toBe(name);
    expect(session.messages).toEqual([{ database, addTarget: { documents: { documents: [name] }, targetId: 1 } }]);
    expect(rig.server.requests[0].parameters.database).toBe(database);
  });

  test('are not sent with a token that would add a header', async () => {
    const seen = watch(rig.watcher({}, fixedToken('secret\r\nx-goog-user-project:other')));
    const error = await until(() => seen.errors[0]);
    expect(error).toBeInstanceOf(AuthError);
    expect(inspect(error)).not.toContain('secret');
    expect(rig.server.requests).toEqual([]);
  });

  test('go forward one at a time, each with all that has waited', async () => {
    const { watcher, session } = await rig.established();
    let release: (() => void) | undefined;
    rig.server.override('forward', (response, { form }) => {
      session.accept(form);
      release = () => response.end(frame([1, 3, 7]));
    });
    watch(watcher);
    await until(() => release);
    watch(watcher);
    await settle();
    watch(watcher);
    release!();
    await until(() => session.targets.length === 4);
    expect(rig.server.of('forward').map(({ form }) => [form.ofs, form.count])).toEqual([
      ['1', '1'],
      ['2', '2'],
    ]);
  });

  test('are split when many large targets wait', async () => {
    const watcher = rig.watcher();
    for (let i = 0; i < 10; i++) watch(watcher, { document: nameOf('x'.repeat(50_000)) });
    const session = await rig.server.session(0);
    await until(() => session.targets.length === 10);
    expect(rig.server.requests.flatMap(({ form }) => form.count ?? [])).toEqual(['3', '3', '3', '1']);
  });
});

describe('channels', () => {
  test('carry 100 targets each, and one database', async () => {
    rig.server.onMessage = (session, { addTarget }) => session.send(current(addTarget.targetId), point(1));
    const watcher = rig.watcher();
    const all = Array.from({ length: 250 }, () => watch(watcher));
    all.push(watch(watcher, QUERY, 'projects/p/databases/other'));

    await until(() => all.every(({ snapshots }) => snapshots.length === 1));
    expect(rig.server.sessions.map(({ targets }) => targets.length).sort()).toEqual([1, 100, 100, 50]);
  });

  test('close with their last target, and the watcher can be used again', async () => {
    const { watcher, seen, session } = await rig.established();
    seen.stop();
    seen.stop();
    await until(() => session.terminated && rig.server.sockets.size === 0);

    const again = watch(watcher);
    (await rig.server.session(1)).send(current(), point(2));
    await until(() => again.snapshots.length === 1);
    expect(seen.snapshots).toHaveLength(1);
  });

  test('are not opened for a watch that is stopped at once', async () => {
    const token = jest.fn();
    const watcher = rig.watcher({}, { token, invalidate: () => false });
    watch(watcher).stop();
    await watcher.close();
    await settle();
    expect(token).not.toHaveBeenCalled();
  });

  test.each(['handshake', 'terminate'] as const)('close although the server never answers the %s', async (kind) => {
    rig.server.override(kind, () => {});
    const watcher = rig.watcher({ farewellMs: 20 });
    const seen = watch(watcher);
    await until(() => rig.server.of(kind === 'handshake' ? kind : 'back').length === 1);
    await watcher.close();
    await until(() => rig.server.sockets.size === 0);
    expect(seen.errors).toEqual([]);
  });

  test('ignore keep-alives, arrays that they have had, and words that they do not know', async () => {
    const { seen, session } = await rig.established();
    session.back!.write(
      frame([
        [2, [put(doc('again', 0))]],
        [3, [put(doc('again', 0))]],
      ]),
    );
    session.sendPayloads(['noop'], ['novel'], { __sm__: { headers: {} } }, [{ novel: {} }]);
    session.send(put(doc('b', 2)), point(2));
    await until(() => seen.snapshots.length === 2);
    expect(seen.ids()).toEqual(['a', 'a,b']);
    expect(rig.server.of('back')).toHaveLength(1);
  });
});

describe('a permanent error', () => {
  const error = { code: 403, status: 'PERMISSION_DENIED', message: 'Not with secret-token.' };

  test('of one target ends that one alone', async () => {
    const { watcher, seen, session } = await rig.established();
    const denied = watch(watcher);
    session.send(removal(2, 7, 'Missing or insufficient permissions.'), put(doc('b', 2)), point(2));
    await until(() => seen.snapshots.length === 2);
    expect(denied.errors).toMatchObject([{ status: 'PERMISSION_DENIED' }]);
    expect(seen.errors).toEqual([]);
  });

  test.each([[{ __sm__: { status: [[{ error }]] } }], [[{ error }]], [[[{ error }]]]])(
    'of the stream, as %j, ends every target and shows no token',
    async (payload) => {
      const { watcher, seen, session } = await rig.established();
      const other = watch(watcher);
      session.sendPayloads(payload);
      await until(() => other.errors.length > 0 && rig.server.sockets.size === 0);
      for (const { errors } of [seen, other]) expect(errors).toMatchObject([{ status: 'PERMISSION_DENIED' }]);
      expect(inspect([seen.errors, watcher], { depth: null, showHidden: true })).not.toContain('secret-token');
      expect(rig.server.sessions).toHaveLength(1);
    },
  );

  test('of the stream that one target causes is traced to that target', async () => {
    rig.server.onMessage = (session, { addTarget }) => {
      if (addTarget?.documents) session.refuse('INVALID_ARGUMENT');
      else if (addTarget) session.send(current(addTarget.targetId), point(1));
    };
    const watcher = rig.watcher();
    const all = [0, 1, 2, 3, 4, 5].map((i) => watch(watcher, i === 2 ? { document: 'bad' } : QUERY));
    await until(() => all.every(({ snapshots, errors }) => snapshots.length + errors.length > 0));
    expect(all.map(({ errors }) => errors.length)).toEqual([0, 0, 1, 0, 0, 0]);

    for (const { stop } of all) stop();
    await until(() => rig.server.sockets.size === 0);
  });

  test.each([
    [403, JSON.stringify({ error }), 'PERMISSION_DENIED', 'Not with'],
    [403, '<html>secret-token</html>', 'PERMISSION_DENIED', 'HTTP 403'],
    [404, '<html></html>', 'UNIMPLEMENTED', 'poll'],
    [405, '', 'UNIMPLEMENTED', 'poll'],
    [302, '', 'UNIMPLEMENTED', 'poll'],
  ])('of the handshake, HTTP %i %s, reaches the observer', async (code, body, status, text) => {
    rig.server.override('handshake', (response) => response.writeHead(code).end(body));
    const seen = watch(rig.watcher());
    await until(() => seen.errors.length > 0);
    expect(seen.errors).toMatchObject([{ status, message: expect.stringContaining(text) }]);
    expect(inspect(seen.errors)).not.toContain('secret-token');
    expect(rig.server.requests).toHaveLength(1);
  });
});
