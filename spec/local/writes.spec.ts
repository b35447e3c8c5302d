import { INVALID, ok, refusal, useServer } from './support/rest';
import { double, fields, int, name, range, remove, set, value, vector, where } from './support/wire';

const rest = useServer();
const mask = (...fieldPaths: string[]) => ({ updateMask: { fieldPaths } });
const exists = (flag: boolean) => ({ currentDocument: { exists: flag } });
const version = (updateTime: string) => ({ currentDocument: { updateTime } });

describe('commit', () => {
  test('applies writes in order, and a document may repeat', async () => {
    const { writeResults, commitTime } = ok(
      await rest.commit(
        set('c/a', { x: 1 }),
        set('c/a', { y: 2 }, { ...mask('y'), ...exists(true) }),
        remove('c/none'),
      ),
    );
    expect(writeResults).toEqual([{ updateTime: commitTime }, { updateTime: commitTime }, {}]);
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ x: 1, y: 2 }));
    expect(ok(await rest.commit())).toEqual({});
  });

  test('applies nothing if one write is refused', async () => {
    await rest.seed({ a: {} });
    expect(refusal(await rest.commit(set('c/b'), remove('c/a'), remove('c/none', exists(true))))).toBe(
      `404 NOT_FOUND: No document to update: ${name('c/none')}`,
    );
    expect(await rest.ids()).toEqual(['a']);
  });

  test('checks preconditions', async () => {
    const first = await rest.seed({ a: { x: 1 } });
    const second = await rest.seed({ a: { x: 2 } });
    expect(refusal(await rest.commit(set('c/a', {}, exists(false))))).toBe(
      `409 ALREADY_EXISTS: Document already exists: ${name('c/a')}`,
    );
    expect(refusal(await rest.commit(set('c/a', {}, version(first))))).toMatch(
      /^400 FAILED_PRECONDITION: the stored version \(\d{16}\) does not match the required base version \(\d{16}\)$/,
    );
    expect(refusal(await rest.commit(set('c/none', {}, version(first))))).toContain('the stored version (0)');
    expect(refusal(await rest.commit(set('c/a', {}, version('2200-01-01T00:00:00Z'))))).toContain(
      `${INVALID}Invalid base version, it is greater than the stored version: `,
    );
    expect((await rest.commit({ verify: name('c/a'), ...version(first) })).status).toBe(400);
    ok(await rest.commit({ verify: name('c/a'), ...version(second) }));
    expect(ok(await rest.get('c/a'))).toMatchObject({ createTime: first, updateTime: second });
  });

  test('keeps the update time when nothing changes, and 1.0 is a change from 1', async () => {
    const updateTime = await rest.seed({ a: { x: 1 } });
    expect(ok(await rest.commit(set('c/a', { x: 1 }))).writeResults).toEqual([{ updateTime }]);
    expect(ok(await rest.commit(set('c/a', { x: double(1) }))).writeResults).not.toEqual([{ updateTime }]);
  });

  test('replaces without a mask; with one, touches only what it lists', async () => {
    await rest.seed({ a: { kept: 1, gone: 1, m: { x: 1, y: 1 }, emptied: { x: 1 } } });
    await rest.commit(set('c/a', { kept: 9, m: { x: 2, y: 9 } }, mask('gone', 'm.x', 'emptied.x', 'no.such')));
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ kept: 1, m: { x: 2, y: 1 }, emptied: {} }));
    await rest.commit(set('c/a', { only: 1 }), set('c/new', { x: 1, y: 1 }, mask('x')));
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ only: 1 }));
    expect(await rest.fieldsOf('c/new')).toEqual(fields({ x: 1 }));
  });

  test('sets inside what is not a map by replacing it, and deletes inside it by leaving it', async () => {
    await rest.seed({ a: { text: 'x', number: 1, v: vector(1) } });
    await rest.commit(set('c/a', { number: { n: 1 } }, mask('text.n', 'number.n', 'v.value')));
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ text: 'x', number: { n: 1 }, v: vector(1) }));
  });

  test('takes a mask of 15,000 keys in one map, and refuses a vast union, without stalling', async () => {
    const m = Object.fromEntries(range(15_000).map((i) => [`k${i}`, i]));
    ok(await rest.commit(set('c/a', { m }, mask(...Object.keys(m).map((key) => `m.${key}`)))));
    expect(await rest.fieldsOf('c/a?mask.fieldPaths=m.k14999')).toEqual(fields({ m: { k14999: 14_999 } }));
    const updateTransforms = [
      { fieldPath: 'list', appendMissingElements: value(range(50_000).map(String)).arrayValue },
    ];
    expect(refusal(await rest.commit(set('c/b', {}, { updateTransforms })))).toContain('too many index entries');
  });

  test.each([
    [{}, 'no operation'],
    [{ ...set('c/a'), ...remove('c/a') }, 'oneof'],
    [remove('c/a', mask('x')), 'only with an update'],
    [set('c/a', {}, mask('__name__')), 'reserved'],
    [set('c/a', {}, { updateTransforms: [{ fieldPath: 'x' }] }), 'no transform type'],
    [set('c/a', {}, { updateTransforms: [{ fieldPath: 'x', increment: value('1') }] }), 'must be a number'],
    [set('c/a', {}, { merge: true }), `Unknown name "merge" at 'writes[0]'`],
  ])('refuses %j', async (write, reason) => {
    expect(refusal(await rest.commit(write))).toContain(reason);
  });
});

describe('transforms', () => {
  const MAX = '9223372036854775807';
  const MIN = '-9223372036854775808';
  const list = (...elements) => value(elements).arrayValue;

  test.each([
    [int(1), { increment: int(2) }, int(3)],
    [int(MAX), { increment: int(1) }, int(MAX)],
    [int(MIN), { increment: int(-1) }, int(MIN)],
    [int(1), { increment: double(1) }, double(2)],
    [double(0.5), { increment: int(1) }, double(1.5)],
    [value('text'), { increment: int(2) }, int(2)],
    [undefined, { increment: int(2) }, int(2)],
    [int(1), { maximum: double(2) }, double(2)],
    [int(2), { maximum: double(2) }, int(2)],
    [double(2), { minimum: int(1) }, int(1)],
    [int(1), { maximum: double(NaN) }, double(NaN)],
    [double(NaN), { maximum: int(1) }, double(NaN)],
    [value([3, NaN]), { appendMissingElements: list(double(3), NaN, 'a', 'a') }, value([3, NaN, 'a'])],
    [value([3, NaN, 3, 4]), { removeAllFromArray: list(double(3), NaN) }, value([4])],
    [int(1), { appendMissingElements: list(2) }, value([2])],
    [int(1), { removeAllFromArray: list(1) }, value([])],
  ])('%j with %j gives %j', async (stored, transform, result) => {
    await rest.seed({ a: stored ? { v: stored, other: 1 } : { other: 1 } });
    const write = set('c/a', { ignored: 1 }, { ...mask(), updateTransforms: [{ fieldPath: 'v', ...transform }] });
    const { transformResults } = ok(await rest.commit(write)).writeResults[0];
    expect(transformResults).toEqual([result.arrayValue ? { nullValue: null } : result]);
    expect(await rest.fieldsOf('c/a')).toEqual({ v: result, other: int(1) });
  });

  test('run in order after the fields, and may repeat one', async () => {
    const updateTransforms = [
      { fieldPath: 'm.n', increment: int(5) },
      { fieldPath: 'm.n', minimum: int(12) },
    ];
    const { writeResults } = ok(await rest.commit(set('c/a', { m: { n: 10 } }, { updateTransforms })));
    expect(writeResults[0].transformResults).toEqual([int(15), int(12)]);
  });

  test('share one request time, in milliseconds', async () => {
    const stamp = (setToServerValue) => [{ fieldPath: 'at', setToServerValue }];
    const { writeResults, commitTime } = ok(
      await rest.commit(set('c/a', {}, { updateTransforms: stamp('REQUEST_TIME') }), {
        transform: { document: name('c/b'), fieldTransforms: stamp(1) },
      }),
    );
    const [a, b] = writeResults.map(({ transformResults }) => transformResults[0].timestampValue);
    expect(a).toMatch(/:\d\d(\.\d{3})?Z$/);
    expect([b, Date.parse(a)]).toEqual([a, Date.parse(commitTime)]);
  });
});

describe('batchWrite', () => {
  test('reports on each write by itself', async () => {
    const writes = [set('c/a'), set('c/b', {}, exists(true)), remove('c/c')];
    expect(ok(await rest.call('batchWrite', { writes }))).toEqual({
      writeResults: [{ updateTime: expect.any(String) }, {}, {}],
      status: [{}, { code: 5, message: `No document to update: ${name('c/b')}` }, {}],
    });
    expect(await rest.ids()).toEqual(['a']);
  });

  test('refuses a repeated document, and writes nothing', async () => {
    expect(refusal(await rest.call('batchWrite', { writes: [set('c/b'), set('c/a'), remove('c/a')] }))).toBe(
      `${INVALID}the same document cannot be written more than once in a single request`,
    );
    expect(await rest.ids()).toEqual([]);
  });
});

test("a document's own times have no effect, but must be times", async () => {
  const createTime = '2020-01-01T00:00:00Z';
  expect(ok(await rest.send('PATCH', '/c/a', { createTime })).createTime).not.toBe(createTime);
  expect(refusal(await rest.send('PATCH', '/c/a', { createTime: 5 }))).toContain(INVALID);
  expect(refusal(await rest.commit({ update: { name: name('c/a'), updateTime: 'today' } }))).toContain(INVALID);
});

test('no path leads into a vector', async () => {
  await rest.seed({ a: { v: vector(1) } });
  expect(await rest.ids({ where: where('v.value', 'ARRAY_CONTAINS', 1) })).toEqual([]);
  ok(await rest.commit(set('c/a', {}, { ...mask(), updateTransforms: [{ fieldPath: 'v.value', increment: int(1) }] })));
  expect(await rest.fieldsOf('c/a')).toEqual(fields({ v: { value: 1 } }));
});

describe('server timestamps', () => {
  const stamp = async (): Promise<number> => {
    const updateTransforms = [{ fieldPath: 'at', setToServerValue: 'REQUEST_TIME' }];
    const { writeResults } = ok(await rest.commit(set('c/a', {}, { updateTransforms })));
    return Date.parse(writeResults[0].transformResults[0].timestampValue);
  };
  afterEach(() => jest.useRealTimers());

  test('are in the past once the write is answered, so the next write gets a later one', async () => {
    for (let i = 0; i < 200; i++) expect(await stamp()).toBeLessThan(Date.now());
  });

  test('are written while a test has stopped the clock', async () => {
    jest.useFakeTimers({ doNotFake: ['nextTick'] });
    expect(await stamp()).toBe(Date.now());
  });
});
