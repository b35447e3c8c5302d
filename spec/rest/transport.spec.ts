import { connect as connectTcp } from 'node:net';
import { Agent, interceptors, MockAgent } from 'undici';
import { ModelError, UnknownOutcomeError } from '../../lib/errors';
import { Exchange } from '../../lib/rest/exchange';
import { proxyFor } from '../../lib/rest/proxy';
import { Transport } from '../../lib/rest/transport';
import { runScript } from '../support/run-script';
import {
  afterTest,
  ALL_BOOKS,
  backendFor,
  collector,
  connect,
  DATABASE,
  everythingShown,
  failureOf,
  json,
  nameOf,
  reset,
  row,
  serve,
  silence,
  until,
} from './scripted-server';

const PRODUCTION = 'https://firestore.googleapis.com';

async function idsFrom(backend, call = {}) {
  const { ids, sink } = collector();
  await backend.runQuery(DATABASE, ALL_BOOKS, sink, call);
  return ids;
}

describe('options', () => {
  it.each([
    [undefined, PRODUCTION],
    ['', PRODUCTION],
    ['localhost:8080', 'http://localhost:8080'],
    [' http://127.0.0.1:8080/\r\n', 'http://127.0.0.1:8080'],
    ['[::1]:8080', 'http://[::1]:8080'],
    ['http://[::1]:8080', 'http://[::1]:8080'],
    ['::1:8080', 'http://[::1]:8080'],
    ['db:8080', 'http://db:8080'],
  ])('take the emulator host %j', (emulatorHost, origin) => {
    expect(new Transport({ emulatorHost })).toMatchObject({ origin, emulated: origin !== PRODUCTION });
  });

  it.each<readonly [object, RegExp]>([
    ...['8080', ' ', 'host:port', 'host:99999', 'ftp://host:1', 'host:1/v1', 'me:SECRET@host:1', 8080].map(
      (emulatorHost) => [{ emulatorHost }, /Give emulatorHost as/] as const,
    ),
    [{ timeoutMs: '5' }, /timeoutMs must be a number .* not "5"/],
    [{ retry: true }, /retry must be false or an object/],
    [{ retry: { maxAttempts: 0 } }, /maxAttempts/],
    [{ retry: { maxDelayMs: NaN } }, /maxDelayMs/],
    [{ retry: { attempts: 3 } }, /no option "attempts"/],
    [{ dispatcher: {} }, /undici Dispatcher/],
  ])('refuse %j', async (options, message) => {
    const error = await failureOf(() => new Transport(options as any));
    expect(error).toBeInstanceOf(ModelError);
    expect(error.message).toMatch(message);
    expect(error.message).not.toContain('SECRET');
  });
});

describe('connections', () => {
  it('are shared by a burst of calls', async () => {
    const { backend, connections } = await connect([json([row('a')])]);
    const answers = await Promise.all(Array.from({ length: 1000 }, () => idsFrom(backend)));
    expect(answers.flat()).toHaveLength(1000);
    expect(connections()).toBeLessThan(600);
  });

  it('do not run out for streams whose consumers make calls', async () => {
    const { backend } = await connect([
      (response, request) =>
        request.body.readTime
          ? json([row('inner')])(response, request)
          : response.write(`[${JSON.stringify(row('a'))}`),
    ]);
    const done = new Error('Done.');
    let finished = 0;
    const consume = async () => {
      await idsFrom(backend, { readTime: 'then' });
      finished++;
      await until(() => finished === 150);
      throw done;
    };
    const streams = Array.from({ length: 150 }, () => backend.runQuery(DATABASE, ALL_BOOKS, consume, {}));
    expect(new Set(await Promise.all(streams.map(failureOf)))).toEqual(new Set([done]));
  });

  it('do not run out while requests wait for one that is queued behind them', async () => {
    const blocked: (() => void)[] = [];
    const { backend } = await connect([
      (...request) => {
        if (blocked.push(() => json([row('a')])(...request)) === 120) blocked.forEach((answer) => answer());
      },
    ]);
    expect((await Promise.all(Array.from({ length: 120 }, () => idsFrom(backend)))).flat()).toHaveLength(120);
  });

  it('for listeners are their own, and end when closed', async () => {
    const { transport, requests } = await connect([silence]);
    const { dispatcher, close } = transport.openStreamDispatcher();
    const exchange = new Exchange();
    exchange.start(dispatcher, { origin: transport.origin, method: 'GET', path: '/', headers: {} });
    await until(() => requests.length === 1);
    await close();
    await exchange.over;
    expect(exchange.fault?.error).toMatchObject({ code: 'UND_ERR_DESTROYED' });
  });
});

describe('close', () => {
  it('lets a call finish, retries included, then closes the sockets and refuses more', async () => {
    const { backend, transport, requests } = await connect([reset, json([row('a')])]);
    const reading = idsFrom(backend);
    await Promise.all([transport.close(), transport.close()]);
    expect(await reading).toEqual(['a']);
    await requests[1].socketClosed;
    await expect(idsFrom(backend)).rejects.toThrow(/has been closed/);
  });

  it('does not wait for ever for a stream that nobody reads', async () => {
    const { backend, transport } = await connect([json([row('a')])]);
    const sink = jest.fn(() => new Promise<void>(() => {}));
    const failure = failureOf(backend.runQuery(DATABASE, ALL_BOOKS, sink, { rollingDeadline: true }));
    await until(() => sink.mock.calls.length === 1);
    await transport.close();
    expect(await failure).toMatchObject({ status: 'CANCELLED' });
  });
});

describe("a user's dispatcher", () => {
  const mocked = () => {
    const agent = new MockAgent();
    agent.disableNetConnect();
    return { agent, route: agent.get(PRODUCTION).intercept({ method: 'POST', path: () => true }) };
  };

  it('may be a MockAgent or one of its pools', async () => {
    const { agent, route } = mocked();
    route.reply(200, [row('a')]).persist();
    for (const dispatcher of [agent, agent.get(PRODUCTION)]) {
      expect(await idsFrom(backendFor('', { dispatcher }).backend)).toEqual(['a']);
    }
  });

  it('is not trusted to say whether a failed write was sent', async () => {
    const { agent, route } = mocked();
    route.replyWithError(Object.assign(new Error('reset'), { code: 'ECONNRESET' }));
    const write = { update: { name: nameOf('a') }, updateTransforms: [{ fieldPath: 'n', increment: {} }] };
    const committing = backendFor('', { dispatcher: agent }).backend.commit(DATABASE, [write], {});
    expect(await failureOf(committing)).toBeInstanceOf(UnknownOutcomeError);
  });

  it('is not trusted to say so of a write that is given up either', async () => {
    const controller = new AbortController();
    const dispatcher = { dispatch: () => (controller.abort(), true) };
    const { backend } = backendFor('127.0.0.1:1', { dispatcher });
    const commit = backend.commit(DATABASE, [{ delete: nameOf('a') }], { signal: controller.signal });
    expect(await failureOf(commit)).toBeInstanceOf(UnknownOutcomeError);
  });

  it('may be composed, and is never closed', async () => {
    const agent = new Agent();
    afterTest(() => agent.destroy());
    const dispatcher = agent.compose(interceptors.retry(), interceptors.redirect({ maxRedirections: 1 }));
    const { backend, transport } = await connect([json([row('a')])], { dispatcher });
    expect(await idsFrom(backend)).toEqual(['a']);
    await transport.openStreamDispatcher().close();
    await transport.close();
    expect([agent.closed, agent.destroyed]).toEqual([false, false]);
  });
});

describe('proxy variables', () => {
  const PROXY = 'http://proxy.test:3128';

  it.each([
    [PRODUCTION, { HTTPS_PROXY: PROXY }, PROXY],
    [PRODUCTION, { https_proxy: 'proxy.test:3128', HTTPS_PROXY: 'http://other.test' }, PROXY],
    [PRODUCTION, { HTTP_PROXY: PROXY }, undefined],
    ['http://emulator.test:8080', { HTTP_PROXY: PROXY }, PROXY],
    ['http://emulator.test:8080', { HTTP_PROXY: PROXY, no_proxy: 'emulator.test:8080' }, undefined],
    ...['127.0.0.1', 'localhost', '[::1]', '0.0.0.0'].map((host) => [
      `http://${host}:1`,
      { HTTP_PROXY: PROXY },
      undefined,
    ]),
    ...['*', 'a.test, .googleapis.com', '*.GoogleAPIs.com', 'firestore.googleapis.com:443'].map((NO_PROXY) => [
      PRODUCTION,
      { HTTPS_PROXY: PROXY, NO_PROXY },
      undefined,
    ]),
    ...['apis.com', 'googleapis.com:80', ','].map((NO_PROXY) => [PRODUCTION, { HTTPS_PROXY: PROXY, NO_PROXY }, PROXY]),
  ] as any[][])('route %s under %j', (origin, environment, proxy) => {
    expect(proxyFor(origin, environment)).toBe(proxy);
  });

  it('that are faulty are named, without their value', async () => {
    const error = await failureOf(() => proxyFor(PRODUCTION, { HTTPS_PROXY: 'http://me:SECRET@[' }));
    expect(error.message).toMatch(/^HTTPS_PROXY is not/);
    expect(everythingShown(error)).not.toContain('SECRET');
  });

  /** A proxy on loopback, which alone gets to see the target's name. */
  async function proxied(onTunnel, login = 'me:SECRET') {
    const proxy = await serve(reset);
    const tunnels: any[] = [];
    proxy.server.on('connect', (request, socket) => {
      tunnels.push(request);
      onTunnel(socket.on('error', () => {}));
    });
    const before = process.env;
    process.env = { http_proxy: `http://${login}@${proxy.host}` };
    const { backend, transport } = backendFor('emulator.test:8080');
    const outcome = await idsFrom(backend).catch((error) => error);
    process.env = before;
    await transport.close();
    return { outcome, tunnels };
  }

  it('send calls through the proxy, with its password', async () => {
    const { host } = await serve(json([row('a')]));
    const { outcome, tunnels } = await proxied((socket) => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(connectTcp(Number(host.split(':')[1]), '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    expect(outcome).toEqual(['a']);
    expect(tunnels[0].url).toBe('emulator.test:8080');
    expect(tunnels[0].headers['proxy-authorization']).toBe(`Basic ${btoa('me:SECRET')}`);
  });

  it.each([
    ['me:50%off', 'me:50%off'],
    ['me:p%40ss', 'me:p@ss'],
    ['me:p@ss', 'me:p@ss'],
    ['me:12#a/b?c', 'me:12#a/b?c'],
    ['corp\\me:é', 'corp\\me:é'],
    ['api-key', 'api-key:'],
  ])('take the login %s as people write it', async (login, meant) => {
    const { tunnels } = await proxied((socket) => socket.destroy(), login);
    expect(tunnels[0].headers['proxy-authorization']).toBe(`Basic ${Buffer.from(meant).toString('base64')}`);
  });

  it.each([
    ['refuses', (socket) => socket.end('HTTP/1.1 407 No\r\n\r\n')],
    ['hangs up', (socket) => socket.destroy()],
  ])('give a plain error when the proxy %s', async (_, onTunnel) => {
    const { outcome, tunnels } = await proxied(onTunnel);
    expect(outcome).toMatchObject({ status: 'UNAVAILABLE' });
    expect(tunnels.length).toBeLessThanOrEqual(5);
    expect(everythingShown(outcome)).not.toContain('SECRET');
  });
});

describe('a process', () => {
  async function run(prelude: string) {
    const { host } = await serve(json([row('a')]));
    const contents = `
      const loaded = () => ['undici/index.js', 'undici/lib/dispatcher/pool.js', 'google-auth-library'].filter((part) =>
        Object.keys(require.cache).some((path) => path.replaceAll('\\\\', '/').includes(part)));
      ${prelude}
      const { Transport } = require('./rest/transport');
      const { RestBackend } = require('./rest/rest-backend');
      const { tokens } = require('./auth/credentials').serverIdentity({ emulated: true });
      new (require('./auth/auth').Auth)({ apiKey: 'key' });
      const backend = new RestBackend(new Transport({ emulatorHost: '${host}' }), tokens);
      const atStart = loaded();
      backend.runQuery('${DATABASE}', ${JSON.stringify(ALL_BOOKS)}, () => {}, {})
        .then(() => console.log(JSON.stringify({ atStart, atEnd: loaded() })));`;
    return runScript(contents);
  }

  it("loads undici's pool alone, at the first call, and exits without close()", async () => {
    expect(await run('')).toEqual({ atStart: [], atEnd: ['undici/lib/dispatcher/pool.js'] });
  });

  it("falls back to undici's public entry when the inner path is gone", async () => {
    const hide = `const Module = require('node:module'), load = Module._load;
      Module._load = (name, ...rest) => { if (name.startsWith('undici/')) throw new Error('gone'); return load(name, ...rest); };`;
    expect((await run(hide)).atEnd).toContain('undici/index.js');
  });
});
