import { invalid } from '../../../lib/local/api-error';
import type { CallReport } from '../../../lib/local/dispatch/call-report';
import { HttpServer } from '../../../lib/local/http/http-server';
import { sendJson } from '../../../lib/local/http/respond';
import { IndexPolicy } from '../../../lib/local/indexes/index-policy';
import { compileRules } from '../../../lib/local/rules/load';
import { ServerState } from '../../../lib/local/server-state';
import { queryTarget, RawChannel } from '../support/channel';
import { INVALID, ok, refusal, Rest } from '../support/rest';
import { DATABASE, name } from '../support/wire';

let server: HttpServer;
let state: ServerState;
let host: string;
let reports: CallReport[];
const rest = new Rest(() => host);

beforeEach(async () => {
  reports = [];
  state = new ServerState(new IndexPolicy({}));
  server = new HttpServer(state, {
    onCall: (report) => reports.push(report),
    routes: [
      { method: 'PUT', path: /^\/echo\/(.*)$/, serve: ({ response }, text) => sendJson(response, { text }, false) },
      { method: 'GET', path: '/refuse', serve: () => Promise.reject(invalid('No.')) },
    ],
  });
  host = await server.listen(0);
});
afterEach(() => server.close());

describe('reports', () => {
  it('give a call with its outcome', async () => {
    await rest.send('GET', '/c/a', undefined, { headers: { authorization: 'Bearer t' } });
    await rest.commit();
    expect(reports).toMatchObject([
      {
        protocol: 'rest',
        method: 'getDocument',
        database: DATABASE,
        resource: name('c/a'),
        authorization: 'Bearer t',
        error: { status: 'NOT_FOUND' },
      },
      { method: 'commit', body: { writes: [] }, authorization: undefined, error: undefined },
    ]);
  });

  it.each(['access_token=t', '$httpHeaders=X-A%3Ab%0D%0AAuthorization%3ABearer%20t%0D%0A'])(
    'find credentials in ?%s',
    async (query) => {
      await rest.get(`c/a?${query}`);
      expect(reports[0].authorization).toBe('Bearer t');
    },
  );

  it("give each of a channel's targets, with the credentials of its handshake", async () => {
    const [good, bad] = [queryTarget(1), queryTarget(2, { limit: -1 })];
    const body = new URLSearchParams({ headers: 'Authorization:Bearer t\r\n', count: '2', ofs: '0' });
    [good, bad].forEach((request, i) =>
      body.set(`req${i}___data__`, JSON.stringify({ database: DATABASE, ...request })),
    );
    await new RawChannel(host).request({}, { method: 'POST', body });
    expect(reports).toMatchObject([
      { protocol: 'webchannel', method: 'listen', authorization: 'Bearer t', body: good, error: undefined },
      { body: bad, error: { status: 'INVALID_ARGUMENT' } },
    ]);
  });

  it('give a target that the rules deny once', async () => {
    state.rules.set(compileRules('service cloud.firestore {}'));
    await RawChannel.open(host, queryTarget(1));
    expect(reports).toMatchObject([{ method: 'listen', body: queryTarget(1), error: { status: 'PERMISSION_DENIED' } }]);
  });
});

describe('plain routes', () => {
  it('get their decoded groups, and their errors are sent as JSON', async () => {
    expect(ok(await rest.send('PUT', '//echo/a%20b'))).toEqual({ text: 'a b' });
    expect(refusal(await rest.send('GET', '//refuse'))).toBe(`${INVALID}No.`);
    expect((await rest.send('GET', '//echo/a')).status).toBe(404);
  });

  it('are behind the loopback guard, whose preflight allows PUT', async () => {
    const foreign = await rest.send('PUT', '//echo/a', undefined, { headers: { origin: 'https://example.com' } });
    expect(foreign.status).toBe(403);
    const preflight = await fetch(`http://${host}/echo/a`, {
      method: 'OPTIONS',
      headers: { origin: 'http://localhost' },
    });
    expect(preflight.headers.get('access-control-allow-methods')).toContain('PUT');
  });
});
