import { group, remove, set, where } from '../support/wire';
import { allow, DOCS, explanation, repeat, useRules } from './support';

const { setRules, admin, ann, nobody } = useRules();

/** What the denial of a get, or of a query, says of one condition, without the places. */
async function reasons(condition: string, call = () => ann.get('c/a'), declarations = '') {
  setRules(`${allow('read, write', condition)}\n${declarations}`);
  return (await explanation(call())).slice(2).map((line) => line.replace(/^ *firestore\.rules:\d+:\d+: /, ''));
}

beforeEach(() => admin.seed({ a: { owner: 'bob', text: 'secret' } }));

test('a denial names each allow that was tried, and the part that was false or failed', async () => {
  setRules(`function owns(note) {
  return request.auth != null && note.owner == request.auth.uid;
}
match /c/{id} {
  allow read: if owns(resource.data);
  allow write: if true;
  allow get, delete: if resource.data.shared.size() > 0 || id == 'open';
}`);
  expect(await explanation(ann.get('c/a'))).toEqual([
    'The rules deny get on "c/a" to the user "ann".',
    "firestore.rules:8:3: `allow read` is false for 'get':",
    '  firestore.rules:5:34: `note.owner == request.auth.uid` in owns() is false: `note.owner` is "bob", and `request.auth.uid` is "ann".',
    "firestore.rules:10:3: `allow get, delete` fails for 'get':",
    '  firestore.rules:10:25: `resource.data.shared.size() > 0` fails at `resource.data.shared` (10:25): Property "shared" is undefined on a map with the keys ["owner", "text"].',
    '  firestore.rules:10:60: `id == \'open\'` is false: `id` is "a".',
  ]);
});

test('it says when no allow fits, and which come close', async () => {
  setRules('match /c/{id} { allow list; allow raed; }');
  expect(await explanation(nobody.get('other/a'))).toEqual([
    'The rules deny get on "other/a" to a caller who is not signed in.',
    'No matching allow statements: no match fits this path.',
  ]);
  expect((await explanation(ann.get('c/a'))).slice(1)).toEqual([
    "No matching allow statements: those for this path are not for 'get'.",
    '  firestore.rules:4:17: `allow list`',
    '  firestore.rules:4:29: `allow raed`',
    expect.stringContaining('firestore.rules:4:35: "raed" is no method'),
  ]);
  expect((await explanation(ann.query({ from: group('c') }))).at(-1)).toBe(
    'A collection group needs a match for every parent, such as /{path=**}/c/{id}.',
  );
});

test.each([
  ['false', '`false` is false.'],
  ["!(id == 'a' || id == 'b')", '`id == \'a\'` is true: `id` is "a".'],
  ["id == 'a' ? id == 'b' : true", '`id == \'b\'` is false: `id` is "a".'],
  ["id == 'b' ? true : false", '`id == \'b\'` is false: `id` is "a".'],
  ['resource == null', '`resource == null` is false: `resource` is a map with the keys ["__name__", "data", "id"].'],
  [
    "resource.data.keys().hasOnly(['owner'])",
    '`resource.data.keys().hasOnly([\'owner\'])` is false: it also has ["text"].',
  ],
  ["resource.data.keys().hasAll(['owner', 'at'])", 'is false: it lacks ["at"].'],
  ['resource.data.owner', '`resource.data.owner` fails: Expected true or false, found "bob".'],
  [
    `get(${DOCS}/u/$(id)).data.admin`,
    'Cannot read "data" of null. There is no document /databases/(default)/documents/u/a.',
  ],
  ['isAdmin()', '`isAdmin()` fails: There is no function named isAdmin.'],
  [`[${repeat(1000, () => '0', ',')}] != null`, 'The maximum of 1000 expressions is reached here.'],
])('of %s', async (condition, reason) => {
  expect(await reasons(condition)).toEqual([expect.stringContaining(reason)]);
});

test('it says why resource or request.resource is null', async () => {
  expect(await reasons('resource.data.n == 1', () => ann.commit(set('c/new', { n: 1 })))).toEqual([
    expect.stringContaining('Cannot read "data" of null. `resource` is the stored document, and there is none.'),
  ]);
  expect(await reasons('request.resource.data.n == 1', () => ann.commit(remove('c/a')))).toEqual([
    expect.stringContaining('`request.resource` is the document after a write, and a delete leaves none.'),
  ]);
});

test('it follows lets and arguments, and shows what debug() was given', async () => {
  const declaration =
    "function both(first) { let second = debug(resource.data.owner) == 'ann'; return first && second }";
  expect(await reasons('both(true)', undefined, declaration)).toEqual([
    '`debug(resource.data.owner) == \'ann\'` in both() is false: `debug(resource.data.owner)` is "bob".',
    'debug: `resource.data.owner` is "bob"',
  ]);
});

test('it names the write of a commit that was denied', async () => {
  setRules(allow('write', "id != 'b'"));
  expect((await explanation(ann.commit(set('c/a'), set('c/b'))))[0]).toBe(
    'The rules deny create on "c/b" to the user "ann".',
  );
});

test('it stays short', async () => {
  setRules(repeat(200, (i) => allow('get', `resource.data.owner == 'user ${i}'`), '\n'));
  const text = (await explanation(ann.get('c/a'))).join('\n');
  expect(text.length).toBeLessThan(5100);
  expect(text).toMatch(/cut short\)$/);
});

describe('for a query', () => {
  const functions = 'function owns(data) { return data.owner == request.auth.uid }';

  test.each<[string, string, object]>([
    ['owns(resource.data)', 'where("owner", "==", "ann")', where('owner', '==', 'ann')],
    ['5 < resource.data.stats.n', 'where("stats.n", ">", 5)', where('stats.n', '>', 5)],
    ['resource.data.public', 'where("public", "==", true)', where('public', '==', true)],
    ['!resource.data.hidden', 'where("hidden", "==", false)', where('hidden', '==', false)],
    [
      'request.auth.uid in resource.data.team',
      'where("team", "array-contains", "ann")',
      where('team', 'ARRAY_CONTAINS', 'ann'),
    ],
    [
      "resource.data.tags.hasAny(['a'])",
      'where("tags", "array-contains-any", ["a"])',
      where('tags', 'ARRAY_CONTAINS_ANY', ['a']),
    ],
    [
      "resource.data.roles[request.auth.uid] in ['r', 'w']",
      'where("roles.ann", "in", ["r", "w"])',
      where('roles.ann', 'IN', ['r', 'w']),
    ],
    ["!(resource.data.state in ['draft'])", 'where("state", "not-in", ["draft"])', where('state', 'NOT_IN', ['draft'])],
    ["resource.data.get('level', 0) >= 2", 'where("level", ">=", 2)', where('level', '>=', 2)],
  ])('%s asks for %s, and that filter does prove it', async (condition, hint, filter) => {
    expect(await reasons(condition, () => ann.query(), functions)).toEqual([
      expect.stringContaining(` The query would prove it with ${hint}.`),
    ]);
    expect((await ann.query({ where: filter })).status).toBe(200);
  });

  test.each([
    ['request.query.limit < 21', 'The query would prove it with limit(20).'],
    ['resource.data.tags.hasAny()', 'The rule can use tags only if'],
    ['id == request.auth.uid', 'The query would prove it with where(documentId(), "==", "ann").'],
    [
      `exists(${DOCS}/teams/$(resource.data.team))`,
      'The rule can use team only if the query filters it with == or in.',
    ],
  ])('%s gives the hint: %s', async (condition, hint) => {
    expect(await reasons(condition, () => ann.query())).toEqual([expect.stringContaining(hint)]);
  });

  test('it names the alternative that is denied', async () => {
    setRules(allow('list', 'resource.data.owner == request.auth.uid'));
    const lines = await explanation(ann.query({ where: where('owner', 'IN', ['ann', 'bob']) }));
    expect(lines.slice(0, 2)).toEqual([
      'The rules deny list on "c/*" to the user "ann".',
      'Each alternative of the query must be allowed, and this is not: where("owner", "==", "bob").',
    ]);
    expect(lines.at(-1)).toContain('would prove it with where("owner", "==", "ann")');
  });
});
