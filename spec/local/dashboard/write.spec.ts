import { useFolder, useServers } from '../support/folder';
import { ok, refusal, useServer } from '../support/rest';
import { double, fields, int, value } from '../support/wire';
import { pageOf } from './support';

const rest = useServer();
const page = pageOf(rest);
const [inFolder, start] = [useFolder(), useServers()];
const edit = (...edits: object[]) => page.write({ action: 'edit', path: 'c/a', edits });
const create = (id: string) => page.write({ action: 'create', collection: 'c', id, fields: fields({ n: 1 }) });

test('create makes up an id if there is none, and overwrites nothing', async () => {
  const { path } = ok(await create(''));
  expect([path, await rest.fieldsOf(path)]).toEqual([expect.stringMatching(/^c\/\w{20}$/), fields({ n: 1 })]);
  await rest.seed({ a: {} });
  expect(refusal(await create('a'))).toContain('409 ALREADY_EXISTS');
  for (const id of ['a/b/c', '..', '__x__']) expect(refusal(await create(id))).toContain('400 INVALID_ARGUMENT');
});

test("an edit touches its own fields only, so another client's change stays", async () => {
  await rest.seed({ a: { 'x.y': 1, x: { y: 1 }, gone: 1, theirs: 'changed meanwhile' } });
  ok(await edit({ key: 'x.y', before: int(1), after: int(2) }, { key: 'gone', before: int(1) }));
  expect(await rest.fieldsOf('c/a')).toEqual(fields({ 'x.y': 2, x: { y: 1 }, theirs: 'changed meanwhile' }));
});

test.each([
  ['its value', int(0)],
  ['its type alone', double(1)],
  ['whether it exists', undefined],
])('an edit is refused if another client has changed %s', async (_case, before) => {
  await rest.seed({ a: { n: 1 } });
  expect(refusal(await edit({ key: 'n', before, after: int(5) }))).toContain('another client changed n');
  expect(await rest.fieldsOf('c/a')).toEqual(fields({ n: 1 }));
});

test('an edit does not bring back a deleted document, or store what Firestore refuses', async () => {
  expect(refusal(await edit({ key: 'n', after: int(1) }))).toContain('404 NOT_FOUND');
  await rest.seed({ a: {} });
  expect(refusal(await edit({ key: 'n', after: value([[1]]) }))).toContain('400 INVALID_ARGUMENT');
});

test('delete leaves the subcollections', async () => {
  await rest.seed({ a: {}, 'c/a/c/b': {} });
  ok(await page.write({ action: 'delete', path: 'c/a' }));
  expect(await rest.ids({ from: [{ allDescendants: true }] })).toEqual(['a/c/b']);
});

test('a write passes by the rules and planned failures, is logged, and is kept in the data folder', async () => {
  const strict = await start({ data: inFolder('data'), rules: { source: 'service cloud.firestore {}' } });
  strict.server.failNext({ status: 'UNAVAILABLE' });
  ok(await pageOf(strict).write({ action: 'create', collection: 'c', id: 'a', fields: {} }));
  expect(await pageOf(strict).requests()).toMatchObject([{ targets: ['create c/a'], user: { kind: 'admin' } }]);
  await strict.server.stop();
  expect(await (await start({ data: inFolder('data') })).ids()).toEqual(['a']);
});
