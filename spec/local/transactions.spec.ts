import fc from 'fast-check';
import { INVALID, ok, refusal, useServer } from './support/rest';
import { asc, desc, fields, int, range, remove, ROOT, set, where } from './support/wire';

const rest = useServer();
const EXPIRED = 'The referenced transaction has expired or is no longer valid.';
const CONTENTION = '409 ABORTED: Too much contention on these documents. Please try again.';

const begin = async (options?: object): Promise<string> =>
  ok(await rest.call('beginTransaction', { options })).transaction;
const read = async (transaction: string, path = 'c/a') =>
  ok(await rest.batchGet([path], { transaction }))[0].found?.fields;
const commit = (transaction: string, ...writes: object[]) => rest.call('commit', { transaction, writes });
const rollback = (transaction: string) => rest.call('rollback', { transaction });

/** Whether a request is still unanswered after others, sent later, have come back. */
async function isWaiting(request: Promise<unknown>): Promise<boolean> {
  let waiting = true;
  request.then(
    () => (waiting = false),
    () => {},
  );
  for (let i = 0; i < 5; i++) await rest.get('c/other');
  return waiting;
}

afterEach(() => jest.restoreAllMocks());

describe('the life of a transaction', () => {
  test('beginTransaction is read-write by default, and newTransaction read-only', async () => {
    ok(await commit(await begin(), set('c/a')));
    const [{ transaction }] = ok(await rest.batchGet(['c/a'], { newTransaction: {} }));
    expect(refusal(await commit(transaction, set('c/a')))).toBe(
      `${INVALID}Cannot modify entities in a read-only transaction.`,
    );
  });

  test('after a commit, neither a second one nor a rollback is taken', async () => {
    const transaction = await begin();
    ok(await commit(transaction, set('c/a')));
    expect(refusal(await commit(transaction, set('c/a')))).toBe(`409 ABORTED: ${EXPIRED}`);
    expect(refusal(await rollback(transaction))).toBe(`409 ABORTED: ${EXPIRED}`);
  });

  test('a refused commit ends it and frees its locks', async () => {
    const transaction = await begin();
    await read(transaction);
    expect((await commit(transaction, remove('c/a', { currentDocument: { exists: true } }))).status).toBe(404);
    ok(await rest.commit(set('c/a')));
    expect(refusal(await commit(transaction))).toBe(INVALID + EXPIRED);
    expect(ok(await rollback(transaction))).toEqual({});
  });

  test('a rolled-back id serves for a retry, and an unknown one for nothing', async () => {
    const transaction = await begin();
    expect(ok(await rollback(transaction))).toEqual({});
    expect(refusal(await rest.batchGet(['c/a'], { transaction }))).toBe(`409 ABORTED: ${EXPIRED}`);
    ok(await commit(await begin({ readWrite: { retryTransaction: transaction } }), set('c/a')));
    expect(refusal(await commit('AAAA'))).toBe(`${INVALID}Invalid transaction.`);
    expect(refusal(await rollback('AAAA'))).toBe(`${INVALID}Invalid transaction.`);
  });
});

describe('locks', () => {
  test.each([
    ['commits', (transaction) => commit(transaction, set('c/a', { by: 'holder' }))],
    ['rolls back', rollback],
  ])('an outside writer waits until the holder %s', async (_case, finish) => {
    const transaction = await begin();
    await read(transaction);
    const outside = rest.commit(set('c/a', { by: 'outside' }));
    expect(await isWaiting(outside)).toBe(true);
    expect((await rest.get('c/a')).status).toBe(404);
    ok(await finish(transaction));
    ok(await outside);
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ by: 'outside' }));
  });

  test('an outside writer that waits too long is aborted, unless the holder has long been silent', async () => {
    const silent = await begin();
    await read(silent, 'c/b');
    const realNow = Date.now;
    jest.spyOn(Date, 'now').mockImplementation(() => realNow() + 11_000);
    const holder = await begin();
    await read(holder);
    const [first, second] = await Promise.all([rest.commit(set('c/a')), rest.commit(set('c/b'))]);
    expect([refusal(first), second.status]).toEqual([CONTENTION, 200]);
    ok(await commit(holder, set('c/a')));
    expect(refusal(await commit(silent))).toBe(`409 ABORTED: ${EXPIRED}`);
  });

  test('a query locks its range, even an empty one, and no more', async () => {
    const transaction = await begin();
    expect(await rest.ids({ where: where('n', '>', 5) }, { transaction })).toEqual([]);
    ok(await rest.commit(set('c/low', { n: 1 }), set('d/high', { n: 9 })));
    const intruder = rest.commit(set('c/high', { n: 9 }));
    expect(await isWaiting(intruder)).toBe(true);
    ok(await commit(transaction));
    ok(await intruder);
  });

  test('a limit ends the locked range', async () => {
    await rest.seed({ b: {} });
    const transaction = await begin();
    await rest.query({ limit: 1 }, { transaction });
    ok(await rest.commit(set('c/c')));
    expect(await isWaiting(rest.commit(set('c/a')))).toBe(true);
  });

  test('of two that read a document and then write it, the older wins at once', async () => {
    const [older, younger] = [await begin(), await begin()];
    await Promise.all([read(older), read(younger)]);
    const answers = await Promise.all([commit(younger, set('c/a', { n: 2 })), commit(older, set('c/a', { n: 1 }))]);
    expect([refusal(answers[0]), answers[1].status]).toEqual([CONTENTION, 200]);
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ n: 1 }));
  });

  test('a circle of three is broken by aborting one', async () => {
    const transactions = [await begin(), await begin(), await begin()];
    for (const i of range(3)) await read(transactions[i], `c/${i}`);
    const answers = await Promise.all(range(3).map((i) => commit(transactions[i], set(`c/${(i + 1) % 3}`))));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 409]);
  });

  test.each([
    ['reading it', (newTransaction) => rest.batchGet(['c/a'], { newTransaction })],
    ['querying for it', (newTransaction) => rest.query({}, { newTransaction })],
  ])('twenty that raise one counter after %s need two attempts at most', async (_case, open) => {
    const raise = async (retryTransaction?: string): Promise<number> => {
      const [{ transaction }, { found, document }] = ok(await open({ readWrite: { retryTransaction } }));
      const n = Number((found ?? document)?.fields.n.integerValue ?? 0);
      return (await commit(transaction, set('c/a', { n: n + 1 }))).status === 200 ? 1 : 1 + (await raise(transaction));
    };
    const attempts = await Promise.all(range(20).map(() => raise()));
    expect(await rest.fieldsOf('c/a')).toEqual({ n: int(20) });
    expect(Math.max(...attempts)).toBeLessThanOrEqual(2);
  });

  test('a writer that hangs up while waiting writes nothing', async () => {
    const transaction = await begin();
    await read(transaction);
    const controller = new AbortController();
    const abandoned = rest.send('POST', ':commit', { writes: [set('c/a')] }, { signal: controller.signal });
    await isWaiting(abandoned);
    controller.abort();
    await isWaiting(abandoned);
    await rollback(transaction);
    expect(await rest.ids()).toEqual([]);
  });

  test('emptying the database aborts holders and waiters alike', async () => {
    const transaction = await begin();
    await read(transaction);
    const outside = rest.commit(set('c/a'));
    await isWaiting(outside);
    await rest.send('DELETE', `//emulator/v1/${ROOT}`);
    expect([(await outside).status, (await commit(transaction)).status]).toEqual([409, 409]);
    expect(await rest.ids()).toEqual([]);
  });
});

describe('the past', () => {
  test('a read-only transaction locks nothing, and sees the moment of its first read', async () => {
    const transaction = await begin({ readOnly: {} });
    await rest.seed({ a: { n: 1 } });
    expect(await read(transaction)).toEqual(fields({ n: 1 }));
    await rest.seed({ a: { n: 2 }, b: {} });
    expect(await read(transaction)).toEqual(fields({ n: 1 }));
    expect(await rest.ids({}, { transaction })).toEqual(['a']);
  });

  test('readTime serves gets and read-only transactions', async () => {
    const readTime = await rest.seed({ a: { n: 1 } });
    await rest.commit(remove('c/a'));
    expect(await rest.fieldsOf(`c/a?readTime=${readTime}`)).toEqual(fields({ n: 1 }));
    expect(await read(await begin({ readOnly: { readTime } }))).toEqual(fields({ n: 1 }));
  });

  test('a query at any earlier commit finds what it found then', async () => {
    const write = fc.tuple(fc.nat(9), fc.option(fc.nat(3), { freq: 2 }));
    const queries = [{}, { orderBy: [desc('__name__')], limit: 3 }, { orderBy: [asc('n')] }];
    const seen: [string, string[][]][] = [];
    for (const writes of fc.sample(fc.array(write, { minLength: 1, maxLength: 3 }), { seed: 3, numRuns: 30 })) {
      const answer = await rest.commit(
        ...writes.map(([id, n]) => (n === null ? remove(`c/${id}`) : set(`c/${id}`, { n }))),
      );
      seen.push([ok(answer).commitTime, await Promise.all(queries.map((query) => rest.ids(query)))]);
    }
    for (const [readTime, results] of seen) {
      expect(await Promise.all(queries.map((query) => rest.ids(query, { readTime })))).toEqual(results);
    }
  });

  test('ends an hour back, and before the future', async () => {
    const at = async (minutes) => refusal(await rest.query({}, { readTime: new Date(Date.now() + minutes * 60_000) }));
    expect(await at(-61)).toBe("400 FAILED_PRECONDITION: The requested 'read_time' is too old.");
    expect(await at(5)).toContain('in the future');
  });

  test('is forgotten once it has grown too large', async () => {
    const bulky = (i: number) => ({ a: { i, text: 'x'.repeat(1_000_000) } });
    const times: string[] = [];
    for (const i of range(90)) times.push(await rest.seed(bulky(i)));
    expect(refusal(await rest.get(`c/a?readTime=${times[0]}`))).toContain('too old');
    expect(await rest.fieldsOf(`c/a?readTime=${times[60]}&mask.fieldPaths=i`)).toEqual(fields({ i: 60 }));
  });
});
