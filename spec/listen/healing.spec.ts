import { AuthError } from '../../lib/errors';
import * as timing from '../../lib/listen/timing';
import { current, doc, point, put } from './support/documents';
import { fixedToken, usePushRig, watch } from './support/push-rig';
import { frame, type Session } from './support/scripted-server';
import { until } from './support/until';

const rig = usePushRig();
afterEach(() => jest.restoreAllMocks());

/** Checks that the session of that number resumes an established watch, and that the watch goes on without a gap. */
async function expectResumed(seen: ReturnType<typeof watch>, index = 1) {
  const session = await rig.server.session(index);
  expect(session.targets).toMatchObject([{ resumeToken: 't1', expectedCount: 1 }]);
  session.send(put(doc('b', 2)), current(), point(2));
  await until(() => seen.snapshots.length === 2);
  expect(seen.ids()).toEqual(['a', 'a,b']);
  expect(seen.errors).toEqual([]);
  return session;
}

describe('within a session', () => {
  test.each<[string, (back) => void]>([
    ['ends', (back) => back.end()],
    ['is cut', (back) => back.destroy()],
    ['ends inside a frame', (back) => back.end('500\n[[4,')],
    ['brings what is no frame', (back) => back.write('<html>')],
    ['stays open and silent', () => {}],
  ])('a back channel that %s is opened again after the last array handled', async (_, harm) => {
    rig.server.keepAliveMs = 300;
    const { seen, session } = await rig.established();
    harm(session.detach());
    session.send(put(doc('b', 2)), point(2));

    await until(() => seen.snapshots.length === 2);
    expect(seen.ids()).toEqual(['a', 'a,b']);
    expect(rig.server.of('back').at(-1)!.parameters).toMatchObject({ SID: 'sid0', AID: '3', t: '1' });
  });

  test('back channels may end any number of times, as long as each brings something', async () => {
    const { session } = await rig.established();
    for (let i = 0; i < 10; i++) {
      session.sendPayloads(['noop']);
      session.detach().end();
      await until(() => session.back);
    }
    expect(rig.server.of('back').at(-1)!.parameters.AID).toBe('13');
    expect(rig.server.sessions).toHaveLength(1);
  });

  test('a back channel that the server says it has lost is replaced without waiting for silence', async () => {
    const { watcher, seen, session } = await rig.established();
    session.detach();
    session.send(put(doc('b', 2)), point(2));
    watch(watcher);
    await until(() => seen.snapshots.length === 2);
    expect(rig.server.of('back')).toHaveLength(2);
  });

  test.each<[string, (response) => void]>([
    ['cut', (response) => response.destroy()],
    ['empty', (response) => response.end()],
    ['never sent', () => {}],
  ])('a forward request whose answer is %s is repeated with the same RID and ofs', async (_, harm) => {
    rig.server.keepAliveMs = 300;
    const { watcher, session } = await rig.established();
    rig.server.override('forward', harm);
    watch(watcher);
    await until(() => session.targets.length === 2);

    const [first, second] = rig.server.of('forward');
    expect(second.form).toEqual(first.form);
    expect(second.parameters).toMatchObject({ RID: first.parameters.RID, t: '2' });
  });
});

describe('a new session resumes the watch', () => {
  test.each<[string, (session: Session) => void]>([
    ['"close"', (session) => session.sendPayloads(['close'])],
    ['"stop"', (session) => session.sendPayloads(['stop'])],
    ['UNAVAILABLE inside a 200', (session) => session.refuse('UNAVAILABLE')],
    ['INTERNAL inside a 200', (session) => session.refuse('INTERNAL')],
    ['a malformed response', (session) => session.send({ documentChange: { document: doc('x', 1), targetIds: 1 } })],
    ['Unknown SID', (session) => ((session.forgotten = true), session.detach().end())],
  ])('after %s, without the changes that no point had followed', async (_, harm) => {
    const { seen, session } = await rig.established();
    session.send(put(doc('uncertain', 0)));
    harm(session);
    await expectResumed(seen);
  });

  test('after four empty back channels', async () => {
    const { seen, session } = await rig.established();
    rig.server.override('back', (response) => response.end(), 4);
    session.detach().end();
    await expectResumed(seen);
    expect(rig.server.of('back').map(({ parameters }) => parameters.t)).toEqual(['1', '1', '2', '3', '4', '1']);
  });

  test.each<[string, (response) => void, number]>([
    ['three cut', (response) => response.destroy(), 3],
    ['one refused', (response) => response.writeHead(400).end('Unknown SID'), 1],
  ])('after %s forward requests, with the target that they carried', async (_, harm, times) => {
    const { watcher } = await rig.established();
    rig.server.override('forward', harm, times);
    watch(watcher);
    expect((await rig.server.session(1)).targets.map(({ resumeToken }) => resumeToken)).toEqual(['t1', undefined]);
  });

  test('after handshakes that fail in every passing way', async () => {
    const { seen, session } = await rig.established({ handshakeMs: 500 });
    rig.server.override('handshake', (response) => response.writeHead(502).end('<html>Bad gateway</html>'));
    rig.server.override('handshake', (response) => response.destroy());
    rig.server.override('handshake', (response) => response.end('<html>Sign in to this network</html>'));
    rig.server.override('handshake', (response) => response.end(frame([[0, ['noop']]])));
    rig.server.override('handshake', () => {});
    session.sendPayloads(['close']);
    await expectResumed(seen);
    expect(rig.server.of('handshake')).toHaveLength(7);
  });

  test('after the server has been away', async () => {
    const waits = jest.spyOn(timing, 'backOffMs');
    const { seen } = await rig.established();
    await rig.server.stop();
    await until(() => waits.mock.calls.length > 5);
    await rig.server.start();
    await expectResumed(seen);
  });

  test('after a long time with nothing but keep-alives', async () => {
    const { seen, session } = await rig.established({ quietMs: 700 });
    const beat = setInterval(() => session.sendPayloads(['noop']), 20);
    await expectResumed(seen).finally(() => clearInterval(beat));
    await until(() => session.terminated);
  });

  test('from scratch if the server ends the stream over the resume token', async () => {
    const { seen, session } = await rig.established();
    session.sendPayloads(['close']);
    (await rig.server.session(1)).refuse('INVALID_ARGUMENT', 'bad resume token');
    const third = await rig.server.session(2);
    third.send(put(doc('b', 2)), current(), point(2));
    await until(() => seen.snapshots.length === 2);
    expect(third.targets[0].resumeToken).toBeUndefined();
    expect(seen.ids()).toEqual(['a', 'b']);
  });
});

describe('an outage', () => {
  test('is told once, with its cause, and the next one again', async () => {
    const waits = jest.spyOn(timing, 'backOffMs').mockReturnValue(1);
    const { seen } = await rig.established({ outageMs: 0 });
    await rig.server.stop();
    await until(() => waits.mock.calls.length > 5);
    expect(seen.outages).toMatchObject([{ status: 'UNAVAILABLE', message: expect.stringContaining('keeps trying') }]);
    await rig.server.start();
    (await expectResumed(seen)).refuse('RESOURCE_EXHAUSTED', 'Quota exceeded.');
    expect((await until(() => seen.outages[1])).message).toContain('Quota exceeded.');
  });

  test('names a host that cannot be reached', async () => {
    await rig.server.stop();
    const seen = watch(rig.watcher({ outageMs: 0 }));
    expect((await until(() => seen.outages[0])).message).toContain(`${rig.server.host} failed (connect ECONNREFUSED`);
    expect(seen.errors).toEqual([]);
  });

  test('may be a server that opens sessions and never responds', async () => {
    const seen = watch(rig.watcher({ outageMs: 0, quietMs: 50 }));
    expect((await until(() => seen.outages[0])).message).toContain('does not answer');
  });

  test.each([404, 302])("may be a gateway's HTTP %i, once the listener has worked", async (code) => {
    const { seen, session } = await rig.established();
    rig.server.override('handshake', (response) => response.writeHead(code).end('<html>No backend</html>'));
    session.sendPayloads(['close']);
    await expectResumed(seen);
  });
});

test('behind a proxy that holds answers back until they end, a channel turns to long polling', async () => {
  rig.server.override('back', () => {});
  const { seen, session } = await rig.established({ bufferedMs: 50 });
  session.detach().end();
  session.send(put(doc('b', 2)), point(2));
  await until(() => seen.snapshots.length === 2);
  expect(rig.server.of('back').at(-1)!.parameters).toMatchObject({ SID: 'sid0', CI: '1' });
});

describe('back-off', () => {
  test('grows by half up to the maximum, give or take half', () => {
    const settings = { ...timing.DEFAULT_TIMING, initialDelayMs: 1000 };
    const random = jest.spyOn(Math, 'random').mockReturnValue(0.5);
    expect([0, 1, 2, 50, Infinity].map((failures) => timing.backOffMs(settings, failures))).toEqual([
      1000, 1500, 2250, 60_000, 60_000,
    ]);
    random.mockReturnValue(0);
    expect(timing.backOffMs(settings, 0)).toBe(500);
  });

  test('starts over on progress and not on a handshake, and is longest after RESOURCE_EXHAUSTED', async () => {
    const waits = jest.spyOn(timing, 'backOffMs').mockReturnValue(1);
    watch(rig.watcher());
    for (const [index, status] of ['UNAVAILABLE', 'ABORTED', 'UNKNOWN', 'CANCELLED', 'RESOURCE_EXHAUSTED'].entries()) {
      const session = await rig.server.session(index);
      if (index === 3) session.send(current(), point(1));
      session.refuse(status);
    }
    await rig.server.session(5);
    expect(waits.mock.calls.map(([, failures]) => failures)).toEqual([0, 1, 2, 0, Infinity]);
  });
});

describe('tokens', () => {
  function numberedTokens() {
    let issued = 1;
    return { token: async () => ({ value: `token-${issued}` }), invalidate: jest.fn(() => ++issued > 0) };
  }

  test('one that is about to expire is replaced as soon as its source has another', async () => {
    const expiring = { value: 'old', expiresAt: Date.now() + 2000 };
    const token = jest
      .fn()
      .mockReturnValueOnce(expiring)
      .mockRejectedValueOnce(new Error('the token endpoint is away'))
      .mockReturnValue({ value: 'new', expiresAt: Date.now() + 1e12 });
    const { seen, session } = await rig.established({ renewGapMs: 1 }, { token, invalidate: () => false });
    expect((await expectResumed(seen)).headers).toContain('Bearer new');
    await until(() => session.terminated);
    expect(token).toHaveBeenCalledTimes(4);
  });

  test('one that has no successor keeps its channel', async () => {
    const only = { value: 'only', expiresAt: Date.now() + 300 };
    const token = jest.fn(() => only);
    await rig.established({ renewGapMs: 20 }, { token, invalidate: () => false });
    await until(() => Date.now() > only.expiresAt + 50);
    expect(rig.server.of('handshake')).toHaveLength(1);
  });

  test('one that is refused is refreshed, as often as the stream works in between', async () => {
    const { seen } = await rig.established({}, numberedTokens());
    for (let index = 0; index < 4; index++) {
      const session = await rig.server.session(index);
      session.send(current(), point(1));
      session.refuse('UNAUTHENTICATED');
    }
    expect((await expectResumed(seen, 4)).headers).toContain('Bearer token-5');
  });

  test('refusals in a row end the watch', async () => {
    rig.server.override('handshake', (response) => response.writeHead(401).end());
    rig.server.onMessage = (session) => session.refuse('UNAUTHENTICATED');
    const tokens = numberedTokens();
    const seen = watch(rig.watcher({}, tokens));
    expect(await until(() => seen.errors[0])).toMatchObject({ status: 'UNAUTHENTICATED' });
    expect(tokens.invalidate.mock.calls).toEqual([[{ value: 'token-1' }], [{ value: 'token-2' }]]);
  });

  test('a refusal of one that cannot be refreshed ends the watch at once', async () => {
    const { seen, session } = await rig.established({}, fixedToken('id-token'));
    session.refuse('UNAUTHENTICATED');
    expect(await until(() => seen.errors[0])).toMatchObject({ status: 'UNAUTHENTICATED' });
    expect(rig.server.of('handshake')).toHaveLength(1);
  });

  test('a source that is away, or hangs, is asked again', async () => {
    const token = jest
      .fn()
      .mockRejectedValueOnce(new AuthError('UNAVAILABLE', 'away'))
      .mockReturnValueOnce(new Promise(() => {}))
      .mockReturnValue({ value: 'at-last' });
    const { session } = await rig.established({ quietMs: 700 }, { token, invalidate: () => false });
    expect(session.headers).toContain('Bearer at-last');
  });

  test('a source that has worked may fail for a while, and one that never has ends the watch', async () => {
    const error = new AuthError('GET_TOKEN_FAILED', 'The vault is away.');
    const token = jest.fn().mockReturnValue({ value: 'fine' });
    const { seen, session } = await rig.established({}, { token, invalidate: () => false });
    token.mockRejectedValueOnce(error).mockRejectedValueOnce(error);
    session.sendPayloads(['close']);
    await expectResumed(seen);

    const fresh = watch(rig.watcher({}, { token: () => Promise.reject(error), invalidate: () => false }));
    expect(await until(() => fresh.errors[0])).toBe(error);
  });

  test("one that is refused in a target's removal is refreshed too", async () => {
    const { seen, session } = await rig.established({}, numberedTokens());
    session.send({ targetChange: { targetChangeType: 'REMOVE', targetIds: [1], cause: { code: 16 } } });
    expect((await expectResumed(seen)).headers).toContain('Bearer token-2');
  });

  test('a source that has no credentials ends the watch', async () => {
    const error = new AuthError('NO_CREDENTIALS', 'none');
    const seen = watch(rig.watcher({}, { token: () => Promise.reject(error), invalidate: () => false }));
    expect(await until(() => seen.errors[0])).toBe(error);
  });
});
