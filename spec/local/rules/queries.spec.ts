import { startLocalFirestore } from 'kindling-odm/local';
import { and, asc, cursor, desc, double, group, or, ref, where } from '../support/wire';
import { allow, Caller, DOCS, isAllowed, repeat, rulesOf, useRules } from './support';

const { setRules, admin, ann } = useRules();

/** `d` stands for `resource.data`. */
function proves(query: object, condition: string): Promise<boolean> {
  setRules(allow('list', condition.replace(/\bd\b/g, 'resource.data')));
  return isAllowed(ann.query(query));
}

function proof(title: string, filter: object | undefined, proved: string[], unproved: string[]) {
  test(title, async () => {
    const found: string[] = [];
    for (const condition of [...proved, ...unproved])
      if (await proves({ where: filter }, condition)) found.push(condition);
    expect(found).toEqual(proved);
  });
}

test('a query passes or fails whole, whatever is stored, and so do aggregations and listings', async () => {
  setRules(allow('list', 'resource.data.owner == request.auth.uid'));
  const own = { where: where('owner', '==', 'ann') };
  const attempts = () =>
    Promise.all(
      [
        ann.query(own),
        ann.aggregate([{ count: {} }], own),
        ann.query(),
        ann.aggregate([{ count: {} }]),
        ann.get('c'),
        ann.query({}, { explainOptions: {} }),
      ].map(isAllowed),
    );
  expect(await attempts()).toEqual([true, true, false, false, false, false]);
  await admin.seed({ a: { owner: 'ann' } });
  expect(await attempts()).toEqual([true, true, false, false, false, false]);
});

proof(
  'without a filter, resource.data is empty and the id unknown',
  undefined,
  ['resource != null', "!('k' in d)", "d.get('k', 7) == 7", `request.path == ${DOCS}/c`, "id == 'a' || true"],
  ['d.k == null', 'd.k != 1', "id != 'a'", "resource.id != 'a'", 'resource.__name__ != null', 'd == {}'],
);
proof(
  'an equality gives a field its value',
  and(where('n', '==', 5), where('m.s', '==', 'x'), where('z', 'IS_NULL'), where('f', 'IS_NAN')),
  [
    'd.n + 1 == 6',
    'd.n is int',
    'd.n in [5]',
    '!(d.n > 7)',
    "d.m.s.upper() == 'X'",
    'd.m != null',
    'd.z == null',
    'math.isNaN(d.f)',
  ],
  ['d.n == 6', 'd.other == 1', 'd.m.t == 1', "d.m == {'s': 'x'}", "d.m != {'s': 'x', 't': 1}"],
);
proof('a repeated equality still does', and(where('n', '==', 5), where('n', 'IN', [5])), ['d.n in [5]'], ['d.n == 6']);
proof(
  'a range proves what it implies, and never makes a comparison false',
  where('n', '>', 5),
  ['d.n > 5', 'd.n > 4.5', 'd.n >= 5', '3 < d.n', 'd.n != 5', 'd.n != 1', 'd.n != null', 'd.n is constraint'],
  [
    'd.n > 6',
    'd.n >= 6',
    'd.n < 9',
    'd.n != 6',
    'd.n == 6',
    '!(d.n < 3)',
    "d.n != 'x'",
    'd.n + 1 > 6',
    'd.n > d.n',
    'd.n',
  ],
);
proof(
  'is and in are never true of a range, and false only where no document could make them true',
  where('n', '>', 5),
  ['!(d.n is string)', '!(d.n in [1, 2])'],
  ['d.n is int', 'd.n is number', 'd.n in [6]', '!(d.n is int)', '!(d.n in [6])', '[d.n] != [6]', '!(6 in [d.n])'],
);
proof(
  'each filter counts alone',
  and(where('n', '>=', 2), where('n', '<=', 2)),
  ['d.n >= 2 && d.n <= 2', 'd.n > 1 && d.n < 3', 'd.n != 3'],
  ['d.n == 2', 'd.n > 2', 'd.n != 2'],
);
proof("a filter's float does not compare with a rule's int", where('n', '<', double(1.5)), ['d.n < 2.0'], ['d.n < 2']);
proof(
  'strings and times have ranges too',
  and(where('s', '>=', 'm'), where('t', '<', { timestampValue: '2020-01-01T00:00:00Z' })),
  ["d.s > 'a'", 'd.t < request.time'],
  ["d.s > 'm'", 'd.t > request.time', 'd.s.size() > 0'],
);
proof(
  'not-in is several !=',
  where('s', 'NOT_IN', ['a', 'b']),
  ["d.s != 'a' && d.s != 'b'", "!(d.s in ['a', 'b'])"],
  ["d.s != 'c'", "!(d.s == 'a')", "!(d.s in ['a', 'c'])"],
);
proof(
  'array-contains proves in and hasAny',
  where('tags', 'ARRAY_CONTAINS', 'a'),
  ["'a' in d.tags", "d.tags.hasAny(['b', 'a'])"],
  [
    "'b' in d.tags",
    "!('b' in d.tags)",
    "!d.tags.hasAny(['b'])",
    "d.tags.hasAll(['a'])",
    'd.tags is list',
    "d.tags[0] == 'a'",
  ],
);
proof('each value of in must be granted', where('n', 'IN', [1, 2]), ['d.n in [1, 2]', 'd.n < 3'], ['d.n == 1']);
proof(
  'each value of array-contains-any must be granted',
  where('tags', 'ARRAY_CONTAINS_ANY', ['a', 'b']),
  ["d.tags.hasAny(['a', 'b'])"],
  ["'a' in d.tags"],
);
proof(
  'each side of an or must be granted',
  and(where('k', '==', 0), or(where('n', '==', 1), where('s', '==', 'x'))),
  ["d.n == 1 || d.s == 'x'", 'd.k == 0'],
  ['d.n == 1', "d.s == 'x'"],
);
proof(
  'a filter on a map and one inside it',
  and(where('m', '==', { a: 1, b: 2 }), where('m.a', '==', 1)),
  ['d.m.b == 2'],
  ['d.m.a == 2'],
);

test('order, cursors and limit prove nothing about fields', async () => {
  expect(await proves({ orderBy: [asc('n')], startAt: cursor(true, 5), limit: 1 }, 'd.n >= 5')).toBe(false);
});

test('a filter can choose the document to look up', async () => {
  await admin.seed({ 'teams/red': { members: ['ann'] }, 'teams/blue': { members: [] } });
  const condition = `request.auth.uid in get(${DOCS}/teams/$(d.team)).data.members`;
  expect(await proves({ where: where('team', '==', 'red') }, condition)).toBe(true);
  expect(await proves({ where: where('team', 'IN', ['red', 'blue']) }, condition)).toBe(false);
});

test('the count of expressions starts again for each branch', async () => {
  expect(await proves({ where: where('n', 'IN', [1, 2]) }, `[${repeat(600, () => '0', ',')}] != null`)).toBe(true);
});

test('a filter on the name is judged, as a list, on the stored document', async () => {
  await admin.seed({ mine: { owner: 'ann' }, theirs: { owner: 'bob' } });
  const named = (...ids: string[]) => ({
    where: where(
      '__name__',
      'IN',
      ids.map((id) => ref(`c/${id}`)),
    ),
  });
  expect(await proves({ where: where('__name__', '==', ref('c/mine')) }, "id == 'mine' && d.owner == 'ann'")).toBe(
    true,
  );
  expect(await proves(named('mine', 'theirs'), "d.owner == 'ann'")).toBe(false);
  expect(await proves(named('none'), 'resource == null')).toBe(true);
  expect(await proves({ where: where('__name__', '>=', ref('c/mine')) }, "id >= 'mine'")).toBe(false);
  setRules(allow('get', 'true'));
  expect(await isAllowed(ann.query(named('mine')))).toBe(false);
});

test.each<[string, boolean, boolean, string?]>([
  ['/c/{id}', true, false],
  ['/c/fixed', false, false],
  ['/{any}/{id}', true, false],
  ['/{up=**}/c/{id}', true, true],
  ['/{up=**}/other/{id}', false, false],
  ['/{a}/{b}/c/{id}', false, false],
  ['/{all=**}', true, true],
  ['/{all=**}', true, true, '1'],
  ['/c/{id}/{rest=**}', true, false],
  ['/c/{id}/{rest=**}', false, false, '1'],
])(
  'match %s covers the collection: %s; the collection group: %s',
  async (path, collection, everywhere, version = '2') => {
    setRules(allow('list', 'true', path), version);
    expect([await isAllowed(ann.query()), await isAllowed(ann.query({ from: group('c') }))]).toEqual([
      collection,
      everywhere,
    ]);
  },
);

test("a collection group's path is unknown, but the parent that it runs under is not", async () => {
  for (const condition of ['request.path != null', 'up != null']) {
    setRules(allow('list', condition, '/{up=**}/c/{id}'));
    expect(await isAllowed(ann.query({ from: group('c') }))).toBe(false);
  }
  setRules(
    allow('list', `uid == request.auth.uid && request.query.ancestor == ${DOCS}/users/ann`, '/users/{uid}/{rest=**}'),
  );
  const under = (uid: string) =>
    isAllowed(ann.send('POST', `/users/${uid}:runQuery`, { structuredQuery: { from: group('c') } }));
  expect([await under('ann'), await under('bob')]).toEqual([true, false]);
});

describe('request.query', () => {
  test('of a plain query', async () => {
    const all = `{'limit': null, 'offset': 0, 'orderBy': {}, 'kind': 'c', 'parent': null, 'allDescendants': false,
      'distinct': false, 'selectOnlyKeys': false, 'groupBy': {}}`;
    expect(await proves({}, `request.query == ${all}`)).toBe(true);
    expect(await proves({}, 'request.query.limit <= 10')).toBe(false);
  });

  test('has the limit, the offset and the order without the name', async () => {
    const query = { limit: 5, offset: 2, orderBy: [desc('n'), asc('m.x'), asc('__name__')] };
    const condition =
      "[request.query.limit, request.query.offset, request.query.orderBy] == [5, 2, {'n': 'DESC', 'm.x': 'ASC'}]";
    expect(await proves(query, condition)).toBe(true);
  });

  test("has a listing's page size as its limit", async () => {
    setRules(allow('list', 'request.query.limit <= 30'));
    expect(await Promise.all(['c?pageSize=30', 'c?pageSize=31', 'c'].map((path) => isAllowed(ann.get(path))))).toEqual([
      true,
      false,
      false,
    ]);
  });
});

test('a denial comes before a missing index', async () => {
  const rules = { source: rulesOf(allow('list', 'resource.data.n == 1')) };
  const server = await startLocalFirestore({ rules, indexes: { indexes: [] } });
  try {
    const statusWith = async (n: number) =>
      (await new Caller(() => server.host).query({ where: where('n', '==', n), orderBy: [asc('m')] })).status;
    expect([await statusWith(1), await statusWith(2)]).toEqual([400, 403]);
  } finally {
    await server.stop();
  }
});
