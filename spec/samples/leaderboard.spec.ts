import { spawn, spawnSync, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { openEvents } from '../nest/support/events';

const main = join(__dirname, '../../samples/.build/leaderboard/main.js');
const env = (PORT: string) => ({ ...process.env, FIRESTORE_PROJECT_ID: '', DATA: '', PORT });
let game: ChildProcessWithoutNullStreams;
let url: string;
let databaseUrl: string;

beforeAll(async () => {
  game = spawn(process.execPath, [main], { env: env('0') });
  game.stderr.pipe(process.stderr);
  const [greeting] = await once(game.stdout, 'data');
  [url, databaseUrl] = String(greeting).match(/http:\/\/127\.0\.0\.1:\d+/g)!;
});
afterAll(() => game.kill('SIGKILL'));

const post = (path: string, body = {}) =>
  fetch(url + path, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });
const joinAs = async (body: object) => (await (await post('/players', body)).json()) as { id: string; score: number };

test('serves its page', async () => {
  expect(await (await fetch(url)).text()).toContain('<title>Leaderboard</title>');
  expect((await fetch(`${url}/page.js`)).status).toBe(200);
});

test('points to the page of its database', async () => {
  expect(await (await fetch(databaseUrl)).text()).toContain('<title>Local Firestore</title>');
});

test('counts simultaneous clicks, and pushes the top ten without ids', async () => {
  const events = await openEvents(`${url}/top`);
  expect(await events.next()).toBe('[]');
  for (let i = 0; i < 11; i++) await joinAs({ name: `Player ${i}` });
  const { id } = await joinAs({ name: '<b>Ann</b>' });
  await Promise.all(Array.from({ length: 20 }, () => post(`/players/${id}/clicks`)));

  let top;
  do top = JSON.parse((await events.next())!);
  while (top[0].score < 20);
  await events.leave();
  expect(top).toHaveLength(10);
  expect(top[0]).toEqual({ name: '<b>Ann</b>', score: 20 });
});

test('nobody picks their own id or score', async () => {
  const player = await joinAs({ id: 'mine', name: 'Cheat', score: 999 });
  expect(player.score).toBe(0);
  expect(player.id).not.toBe('mine');
});

test.each([
  [400, '/players', { name: '  ' }],
  [400, '/players', { name: 'x'.repeat(41) }],
  [400, '/players', {}],
  [400, '/players/a%2Fb/clicks', {}],
  [404, '/players/nobody/clicks', {}],
])('answers %d to %s %j', async (status, path, body) => {
  expect((await post(path, body)).status).toBe(status);
});

test('explains a port that is in use', () => {
  const { status, stderr } = spawnSync(process.execPath, [main], { env: env(new URL(url).port), encoding: 'utf8' });
  expect([status, stderr]).toEqual([1, expect.stringContaining('is in use. Set PORT')]);
});

test('stops on Ctrl-C while a page is open', async () => {
  const events = await openEvents(`${url}/top`);
  await events.next();
  game.kill('SIGINT');
  expect(await once(game, 'exit')).toEqual([null, 'SIGINT']);
});
