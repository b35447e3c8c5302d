import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { useServers } from '../support/folder';
import { useServer } from '../support/rest';
import { DATABASE } from '../support/wire';

const rest = useServer();
const start = useServers();
const ROUTES = [
  ...['/', '/__kindling/page.js', '/__kindling/news'].map((path) => ['GET', path]),
  ...['view', 'requests', 'write'].map((name) => ['POST', `/__kindling/${name}`]),
];

/** The head of an answer. `fetch` would not send these headers. A POST asks to delete a document. */
async function send(method: string, path: string, headers: object): Promise<IncomingMessage> {
  const body = method === 'POST' ? JSON.stringify({ database: DATABASE, action: 'delete', path: 'c/a' }) : undefined;
  const sent = request(`http://${rest.host()}${path}`, { method, headers: { ...headers }, agent: false });
  const [response] = await once(sent.end(body), 'response');
  return response.destroy();
}

test.each([
  ['another site', { origin: 'https://example.com' }],
  ['a sandboxed frame', { origin: 'null' }],
  ['a name that was pointed at loopback', { host: 'example.com', origin: 'http://example.com' }],
  ['another page on loopback', { origin: 'http://localhost:3000' }],
])('%s can neither read nor write through the page', async (_case, headers) => {
  await rest.seed({ a: {} });
  for (const [method, path] of ROUTES) {
    const { statusCode, headers: answered } = await send(method, path, headers);
    expect([path, statusCode, answered['access-control-allow-origin']]).toEqual([path, 403, undefined]);
  }
  expect(await rest.ids()).toEqual(['a']);
});

test('another site may link to the page, but load nothing else', async () => {
  const statuses: unknown[] = [];
  for (const [method, path] of ROUTES) {
    statuses.push((await send(method, path, { 'sec-fetch-site': 'cross-site' })).statusCode);
  }
  expect(statuses).toEqual([200, 403, 403, 403, 403, 403]);
});

test('the page itself may write, under any name for loopback', async () => {
  await rest.seed({ a: {} });
  const headers = { host: 'localhost:9000', origin: 'http://localhost:9000', 'sec-fetch-site': 'same-origin' };
  expect([(await send('POST', '/__kindling/write', headers)).statusCode, await rest.ids()]).toEqual([200, []]);
});

test('the page may load nothing from elsewhere, and may not be framed', async () => {
  const { headers } = await send('GET', '/', {});
  expect(headers['content-type']).toBe('text/html; charset=UTF-8');
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
});

test('an open page hears of commits and of reset(), and does not keep the server from stopping', async () => {
  const own = await start({});
  const news = (await fetch(`http://${own.host()}/__kindling/news`)).body!.getReader();
  const hear = async (wanted: string) => {
    let text = '';
    while (!text.includes(wanted)) text += Buffer.from((await news.read()).value).toString();
    return text;
  };
  await own.seed({ a: {} });
  expect(await hear('"requests":true')).toContain('"documents":true');
  own.server.reset();
  expect(await hear('data: ')).toBe('data: {"documents":true}\n\n');
  await own.server.stop();
  await expect(news.read()).rejects.toThrow();
});
