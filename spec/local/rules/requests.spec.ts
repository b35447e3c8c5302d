import { ok, refusal } from '../support/rest';
import { name, ref, remove, set, vector } from '../support/wire';
import { allow, DOCS, isAllowed, repeat, useRules } from './support';

const { server, setRules, admin, ann } = useRules();
const mask = (...fieldPaths: string[]) => ({ updateMask: { fieldPaths } });
const exists = (value: boolean) => ({ currentDocument: { exists: value } });

describe('methods', () => {
  const calls = {
    get: () => ann.get('c/old'),
    list: () => ann.query(),
    create: () => ann.commit(set('c/new')),
    update: () => ann.commit(set('c/old', { n: 2 })),
    delete: () => ann.commit(remove('c/old')),
  };
  const methodsAllowed = async () => {
    const allowed: string[] = [];
    for (const [method, call] of Object.entries(calls)) if (await isAllowed(call())) allowed.push(method);
    return allowed;
  };

  test.each([
    ['read', ['get', 'list']],
    ['write', ['create', 'update', 'delete']],
    ...Object.keys(calls).map((method): [string, string[]] => [method, [method]]),
  ])('allow %s grants %j, and request.method names each', async (word, methods) => {
    await admin.seed({ old: { n: 1 } });
    setRules(allow(word, `request.method in ${JSON.stringify(methods)}`));
    expect(await methodsAllowed()).toEqual(methods);
  });

  test("REST's own create, patch and delete are judged too", async () => {
    await admin.seed({ old: {} });
    const attempts = async () => [
      await isAllowed(ann.send('POST', '/c?documentId=new', {})),
      await isAllowed(ann.send('PATCH', '/c/old', {})),
      await isAllowed(ann.send('DELETE', '/c/old')),
    ];
    setRules(allow('read', 'true'));
    expect(await attempts()).toEqual([false, false, false]);
    expect(await admin.ids()).toEqual(['old']);
    setRules(allow('write', 'true'));
    expect(await attempts()).toEqual([true, true, true]);
  });

  test('an exists precondition picks create or update, and rules come before it', async () => {
    await admin.seed({ old: {} });
    const statuses = async () => [
      (await ann.commit(set('c/old', {}, exists(false)))).status,
      (await ann.commit(set('c/new', {}, exists(true)))).status,
      (await ann.commit(set('c/old', {}, { currentDocument: { updateTime: '2020-01-01T00:00:00Z' } }))).status,
      (await ann.get('c/new')).status,
    ];
    setRules(allow('create', 'true'));
    expect(await statuses()).toEqual([409, 403, 403, 403]);
    setRules(allow('update, get', 'true'));
    expect(await statuses()).toEqual([403, 404, 400, 404]);
  });

  test('several writes to a document are judged once, from the first state to the last', async () => {
    await admin.seed({ old: { n: 1 } });
    setRules(
      allow('update', 'resource.data.n == 1 && request.resource.data.n == 3') +
        allow('create', 'request.resource.data.n == 5'),
    );
    expect(await isAllowed(ann.commit(set('c/old', { n: 3 }), remove('c/old')))).toBe(false);
    expect(await isAllowed(ann.commit(set('c/old', { n: 3 }), set('c/old', { n: 2 })))).toBe(false);
    expect(await isAllowed(ann.commit(set('c/old', { n: 2 }), set('c/old', { n: 3 })))).toBe(true);
    expect(await isAllowed(ann.commit(set('c/new', { n: 4 }), set('c/new', { n: 5 }, exists(true))))).toBe(true);
    setRules(allow('delete', 'resource.data.n == 3'));
    expect(await isAllowed(ann.commit(set('c/old', { n: 9 }), remove('c/old')))).toBe(true);
  });

  test('a verify is a get', async () => {
    const verify = () => isAllowed(ann.commit({ verify: name('c/a'), ...exists(false) }));
    setRules(allow('write, list', 'true'));
    expect(await verify()).toBe(false);
    setRules(allow('get', 'true'));
    expect(await verify()).toBe(true);
  });
});

test('one denial fails a whole commit or batchGet', async () => {
  setRules(allow('read, write', "id != 'closed'"));
  expect(await isAllowed(ann.commit(set('c/open'), set('c/closed')))).toBe(false);
  expect(await admin.ids()).toEqual([]);
  const { status, body } = await ann.batchGet(['c/open', 'c/closed']);
  expect([status, body]).toEqual([403, [{ error: expect.objectContaining({ status: 'PERMISSION_DENIED' }) }]]);
});

test('a commit that waits for a lock is judged by what is stored when its turn comes', async () => {
  await admin.seed({ a: { owner: 'ann' } });
  setRules(allow('update', 'resource.data.owner == request.auth.uid'));
  const { transaction } = ok(await admin.call('beginTransaction'));
  ok(await admin.batchGet(['c/a'], { transaction }));
  const waiting = ann.commit(set('c/a', { owner: 'ann', n: 1 }));
  ok(await admin.get('c/a'));
  ok(await admin.call('commit', { transaction, writes: [set('c/a', { owner: 'bob' })] }));
  expect(await isAllowed(waiting)).toBe(false);
});

test('a read of the past is judged by the version that it would return', async () => {
  const readTime = await admin.seed({ a: { owner: 'bob' } });
  await admin.seed({ a: { owner: 'ann' } });
  setRules(allow('get', 'resource.data.owner == request.auth.uid'));
  expect([await isAllowed(ann.batchGet(['c/a'])), await isAllowed(ann.batchGet(['c/a'], { readTime }))]).toEqual([
    true,
    false,
  ]);
});

describe('request and resource', () => {
  const now = { fieldPath: 'at', setToServerValue: 'REQUEST_TIME' };
  const plusFive = { fieldPath: 'n', increment: { integerValue: '5' } };
  const calls = {
    get: () => ann.get('c/a'),
    'get missing': () => ann.get('c/none'),
    create: () => ann.commit(set('c/b', { n: 2 })),
    replace: () => ann.commit(set('c/a', { other: 1 })),
    patch: () => ann.commit(set('c/a', { m: { x: 2 } }, { ...mask('m.x', 'gone'), updateTransforms: [now, plusFive] })),
    delete: () => ann.commit(remove('c/a')),
    transaction: () => ann.batchGet(['c/a'], { newTransaction: { readOnly: {} } }),
  };

  test.each<[keyof typeof calls, string]>([
    ['get', `resource.data.n == 1 && resource.id == 'a' && resource.__name__ == ${DOCS}/c/a`],
    ['get', `request.path == ${DOCS}/c/a && !('resource' in request) && !('query' in request)`],
    [
      'get',
      'request.time.nanos() % 1000000 == 0 && request.time > timestamp.date(2024, 1, 1) && !request.inTransaction',
    ],
    ['get missing', 'resource == null'],
    ['create', `resource == null && request.resource == {'data': {'n': 2}, 'id': 'b', '__name__': ${DOCS}/c/b}`],
    ['replace', "request.resource.data == {'other': 1} && request.writeFields == null && request.transforms == null"],
    ['patch', "request.resource.data == {'n': 6, 'm': {'x': 2, 'y': 1}, 'at': request.time} && resource.data.gone"],
    ['patch', "request.writeFields == ['m.x', 'gone', 'at', 'n'] && request.transforms == ['at', 'n']"],
    ['get', "resource.data.values() == [true, {'x': 1, 'y': 1}, 1]"],
    ['delete', 'request.resource == null && resource.data.n == 1'],
    ['transaction', 'request.inTransaction'],
  ])('on %s: %s', async (call, condition) => {
    await admin.seed({ a: { n: 1, m: { x: 1, y: 1 }, gone: true } });
    setRules(allow('read, write', `!(${condition})`));
    expect(await isAllowed(calls[call]())).toBe(false);
    setRules(allow('read, write', condition));
    expect(await isAllowed(calls[call]())).toBe(true);
  });

  test('each stored type has its type in rules', async () => {
    await admin.seed({
      a: {
        plain: [null, true, 'x', 2, 2.5, { doubleValue: 2 }, { integerValue: '9007199254740993' }, {}],
        bytes: { bytesValue: 'AP8=' },
        time: { timestampValue: '1970-01-01T00:00:01.000002Z' },
        point: { geoPointValue: { latitude: 3 } },
        friend: ref('users/bob'),
        embedding: vector(1, 2),
      },
    });
    setRules(`function check(d) {
      return d.plain == [null, true, 'x', 2, 2.5, 2.0, 9007199254740993, {}] && d.bytes == b'\\x00\\xff'
        && d.time == timestamp.value(1000) + duration.value(2000, 'ns') && d.point == latlng.value(3, 0)
        && d.friend == ${DOCS}/users/bob && d.embedding is vector && !(d.embedding is map)
    } ${allow('get', 'check(resource.data)')}`);
    expect(await isAllowed(ann.get('c/a'))).toBe(true);
  });
});

describe('lookups', () => {
  const lookUp = (count: number, from = 0) => repeat(count, (i) => `!exists(${DOCS}/x/${from + i})`, ' && ');
  const readUnder = (condition: string) => {
    setRules(allow('get', condition));
    return isAllowed(ann.get('c/a'));
  };

  test('get and exists see the state before a commit, and the After pair the state after all of it', async () => {
    await admin.seed({ 'x/changed': { n: 1 }, 'x/doomed': {}, 'x/still': { n: 7 } });
    const condition = `get(${DOCS}/x/changed).data.n == 1 && getAfter(${DOCS}/x/changed).data.n == 2
      && exists(${DOCS}/x/doomed) && !existsAfter(${DOCS}/x/doomed) && getAfter(${DOCS}/x/still).data.n == 7
      && get(${DOCS}/c/a) == null && getAfter(${DOCS}/c/a) == request.resource`;
    setRules(allow('create', condition) + allow('write', 'true', '/x/{id}'));
    expect(await isAllowed(ann.commit(set('c/a'), set('x/changed', { n: 2 })))).toBe(false);
    expect(await isAllowed(ann.commit(set('c/a'), set('x/changed', { n: 2 }), remove('x/doomed')))).toBe(true);
    expect(await readUnder(`getAfter(${DOCS}/x/changed).data.n == 2 && existsAfter(${DOCS}/x/still)`)).toBe(true);
  });

  test('ten distinct paths count for a document; repeats and its own path are free; more is an ordinary error', async () => {
    expect(await readUnder(`${lookUp(10)} && get(${DOCS}/x/0) == getAfter(${DOCS}/x/1) && !exists(${DOCS}/c/a)`)).toBe(
      true,
    );
    expect(await readUnder(lookUp(11))).toBe(false);
    expect(await readUnder(`${lookUp(11)} || true`)).toBe(true);
  });

  test('twenty count for a commit or a batchGet', async () => {
    const sets = { a: lookUp(10), b: lookUp(10, 10), again: lookUp(10, 5), extra: lookUp(1, 20), big: lookUp(11) };
    setRules(
      Object.entries(sets)
        .map(([id, condition]) => allow('read, write', condition, `/c/${id}`))
        .join(''),
    );
    for (const [ids, expected] of [
      [['a', 'b', 'again'], true],
      [['a', 'b', 'extra'], false],
      [['big'], false],
    ] as const) {
      const paths = ids.map((id) => `c/${id}`);
      expect(await isAllowed(ann.batchGet(paths))).toBe(expected);
      expect(await isAllowed(ann.commit(...paths.map((path) => set(path))))).toBe(expected);
    }
  });

  test('twenty count for a query', async () => {
    setRules(allow('list', lookUp(20)));
    expect(await isAllowed(ann.query())).toBe(true);
    setRules(allow('list', lookUp(21)));
    expect(await isAllowed(ann.query())).toBe(false);
  });

  test.each([
    `${DOCS}/x`,
    DOCS,
    '/databases/other/documents/x/1',
    '/x/1',
    `${DOCS}/x/$('1/y/2')`,
    `${DOCS}/x/$('')`,
    "'x/1'",
  ])('%s cannot be looked up', async (path) => {
    await admin.seed({ 'x/1/y/2': {} });
    expect(await readUnder(`exists(${path}) || !exists(${path})`)).toBe(false);
  });
});

test('the count of expressions starts again for each document read or written', async () => {
  setRules(allow('read, write', `[${repeat(600, () => '0', ',')}] != null`));
  expect(await isAllowed(ann.batchGet(['c/a', 'c/b']))).toBe(true);
  expect(await isAllowed(ann.commit(set('c/a'), set('c/b')))).toBe(true);
});

describe('calls that are closed to end users', () => {
  const structuredQuery = {
    from: [{ collectionId: 'c', allDescendants: true }],
    orderBy: [{ field: { fieldPath: '__name__' } }],
  };
  const readWrite = { newTransaction: { readWrite: {} } };
  const count = { structuredAggregationQuery: { structuredQuery, aggregations: [{ count: {} }] } };
  beforeEach(() => setRules('match /{all=**} { allow read, write }'));

  test.each<[string, (caller: typeof ann) => ReturnType<typeof ann.get>]>([
    ['batchWrite', (caller) => caller.call('batchWrite', { writes: [set('c/a')] })],
    ['listCollectionIds', (caller) => caller.call('listCollectionIds')],
    ['partitionQuery', (caller) => caller.call('partitionQuery', { structuredQuery, partitionCount: 1 })],
    ['listing missing documents', (caller) => caller.get('c?showMissing=true')],
    ['read-write transactions', (caller) => caller.call('beginTransaction')],
    ['read-write transactions', (caller) => caller.batchGet(['c/a'], readWrite)],
    ['read-write transactions', (caller) => caller.query({}, readWrite)],
    ['read-write transactions', (caller) => caller.call('runAggregationQuery', { ...count, ...readWrite })],
  ])('%s', async (what, call) => {
    expect(refusal(await call(ann))).toMatch(
      new RegExp(`^403 PERMISSION_DENIED: .*\nFirestore closes ${what} to end users`),
    );
    expect((await call(admin)).status).toBe(200);
  });

  test('read-only transactions are open', async () => {
    const { transaction } = ok(await ann.call('beginTransaction', { options: { readOnly: {} } }));
    ok(await ann.query({}, { transaction }));
    expect(ok(await ann.call('rollback', { transaction }))).toEqual({});
  });
});

test('reset() keeps the rules', async () => {
  setRules(allow('write', 'true'));
  server().reset();
  expect(await isAllowed(ann.get('c/a'))).toBe(false);
});
