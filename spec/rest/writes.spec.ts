import { AlreadyExistsError, ConflictError, NotFoundError, UnknownOutcomeError } from '../../lib/errors';
import { Write } from '../../lib/values/wire';
import {
  backendFor,
  connect,
  DATABASE,
  failureOf,
  json,
  nameOf,
  refuse,
  reset,
  serve,
  silence,
  text,
  TIME,
  until,
} from './scripted-server';

const result = { updateTime: TIME };
const committed = json({ writeResults: [result], commitTime: TIME });

const set = (id = 'a'): Write => ({ update: { name: nameOf(id) } });
const increment = (id = 'a'): Write => ({
  ...set(id),
  updateMask: {},
  updateTransforms: [{ fieldPath: 'n', increment: { integerValue: '1' } }],
});
const only = (write: Write, currentDocument): Write => ({ ...write, currentDocument });
const create = (id = 'a') => only(set(id), { exists: false });

async function commit(answers, writes, call = {}) {
  const { backend, requests } = await connect(answers);
  const outcome = await backend.commit(DATABASE, writes, call).catch((error) => error);
  return { outcome, sent: requests.length, requests };
}

const LOST = [
  ['a reset', reset],
  ['503', refuse(503, 'UNAVAILABLE')],
  ['500', refuse(500, 'UNKNOWN')],
  ['an HTML 502', text('<html>', 502)],
  ['a cut answer', text('{"writeResults":[')],
  ["another server's JSON", json({ hello: 1 })],
] as const;

describe('commit', () => {
  it('sends the writes and the transaction', async () => {
    const { outcome, requests } = await commit([committed], [set()], { transaction: 'dA==' });
    expect(requests[0].body).toEqual({ writes: [set()], transaction: 'dA==' });
    expect(outcome).toEqual({ writeResults: [result], commitTime: TIME });
  });

  it.each([
    [refuse(409, 'ALREADY_EXISTS'), create(), AlreadyExistsError],
    [refuse(404, 'NOT_FOUND', 'No document to update: the database does not exist'), set(), NotFoundError],
    [refuse(400, 'FAILED_PRECONDITION', 'In other words.'), only(set(), { updateTime: TIME }), ConflictError],
  ])('fails at once on a refusal (%#)', async (answer, write, type) => {
    const { outcome, sent } = await commit([answer], [write]);
    expect(outcome).toBeInstanceOf(type);
    expect(sent).toBe(1);
  });

  it.each([
    ['429', refuse(429, 'RESOURCE_EXHAUSTED')],
    ['an HTML 429', text('<html>', 429)],
    ['ABORTED', refuse(409, 'ABORTED')],
  ])('resends even an increment after %s, and fails plainly if that goes on', async (_, refusal) => {
    expect(await commit([refusal, committed], [increment()])).toMatchObject({ sent: 2, outcome: { commitTime: TIME } });
    const { outcome, sent } = await commit([refusal], [increment()]);
    expect(outcome).not.toBeInstanceOf(UnknownOutcomeError);
    expect(sent).toBe(5);
  });

  it('knows that a write to a closed port was not applied', async () => {
    const { host, stop } = await serve(reset);
    await stop();
    const error = await failureOf(backendFor(host).backend.commit(DATABASE, [increment()], {}));
    expect(error).not.toBeInstanceOf(UnknownOutcomeError);
    expect(error).toMatchObject({ status: 'UNAVAILABLE', cause: { code: 'ECONNREFUSED' } });
    expect(error.message).toMatch(/Start the emulator/);
  });

  it.each(LOST)('does not resend an increment after %s', async (_, lost) => {
    const { outcome, sent } = await commit([lost, committed], [increment()]);
    expect(outcome).toBeInstanceOf(UnknownOutcomeError);
    expect(outcome.message).toMatch(/books\/a may or may not/);
    expect(sent).toBe(1);
  });

  it.each(LOST)('resends a plain write after %s', async (_, lost) => {
    expect(await commit([lost, committed], [set()])).toMatchObject({ sent: 2, outcome: { commitTime: TIME } });
  });

  it.each([
    ['its own update time', [only(increment(), { updateTime: TIME })], 2],
    ['being a create', [only(increment(), { exists: false })], 2],
    ['a delete under an update time', [only({ delete: nameOf('b') }, { updateTime: TIME }), increment()], 2],
    ['a create, which others may delete', [create('b'), increment()], 1],
    ['a delete, which others may undo', [only({ delete: nameOf('b') }, { exists: true }), increment()], 1],
    ['exists: true', [only(increment(), { exists: true })], 1],
    ['a verify, which would hold again', [only({ verify: nameOf('b') }, { updateTime: TIME }), increment()], 1],
    ['an update that may change nothing', [only(set('b'), { updateTime: TIME }), increment()], 1],
    ['a create that the commit deletes again', [create('b'), { delete: nameOf('b') }, increment()], 1],
  ])('judges an increment guarded by %s', async (_, writes, sent) => {
    expect((await commit([reset, committed], writes)).sent).toBe(sent);
  });

  it.each([
    [create(), refuse(409, 'ALREADY_EXISTS'), {}],
    [only(set(), { updateTime: TIME }), refuse(400, 'FAILED_PRECONDITION'), {}],
    [only({ delete: nameOf('a') }, { exists: true }), refuse(404, 'NOT_FOUND'), {}],
    [increment(), refuse(409, 'ABORTED'), { transaction: 'dA==' }],
    [set(), refuse(429, 'RESOURCE_EXHAUSTED'), {}],
  ])('does not report a refused resend as a refusal (%#)', async (write, refusal, call) => {
    const { outcome } = await commit([reset, refusal], [write], call);
    expect(outcome).toBeInstanceOf(UnknownOutcomeError);
    expect(outcome).toMatchObject({ status: 'UNAVAILABLE', cause: { message: 'No.' } });
  });

  it("leaves a transaction's ABORTED to its runner", async () => {
    const { outcome, sent } = await commit([refuse(409, 'ABORTED')], [set()], { transaction: 'dA==' });
    expect(outcome).toBeInstanceOf(ConflictError);
    expect(sent).toBe(1);
  });

  it('has no outcome to doubt when it changes nothing', async () => {
    const { outcome } = await commit([reset, refuse(409, 'ABORTED')], [], { transaction: 'dA==' });
    expect(outcome).toBeInstanceOf(ConflictError);
  });

  it('is unknown when given up after it was sent, and cancelled before', async () => {
    const { backend, requests } = await connect([silence]);
    const controller = new AbortController();
    const sent = failureOf(backend.commit(DATABASE, [set()], { signal: controller.signal }));
    await until(() => requests.length === 1);
    const connecting = failureOf(backend.commit(DATABASE, [set()], { signal: controller.signal }));
    controller.abort();
    expect(await sent).toMatchObject({ name: 'UnknownOutcomeError', status: 'CANCELLED' });
    expect(await connecting).toMatchObject({ name: 'FirestoreError', status: 'CANCELLED' });

    const late = await failureOf(backend.commit(DATABASE, [set('b')], { timeoutMs: 300 }));
    expect(late).toMatchObject({ name: 'UnknownOutcomeError', status: 'DEADLINE_EXCEEDED' });
    expect(requests.map(({ body }) => body.writes)).toEqual([[set()], [set('b')]]);
  });
});

describe('batchWrite', () => {
  const statuses = (...codes) =>
    json({
      writeResults: codes.map((code) => (code ? {} : result)),
      status: codes.map((code) => (code ? { code } : {})),
    });
  const names = (outcomes) => outcomes.map((outcome) => outcome.name ?? outcome);

  it('resends only the writes that need and bear it', async () => {
    const { backend, requests } = await connect([statuses(0, 6, 10, 14, 14), statuses(0, 0)]);
    const writes = [set('a'), create('b'), increment('c'), increment('d'), set('e')];
    const outcomes = await backend.batchWrite(DATABASE, writes, {});
    expect(names(outcomes)).toEqual([result, 'AlreadyExistsError', result, 'UnknownOutcomeError', result]);
    expect(requests[1].body).toEqual({ writes: [increment('c'), set('e')] });
  });

  it.each([reset, statuses(0)])('judges each write after a lost or short answer (%#)', async (lost) => {
    const { backend } = await connect([lost, statuses(0, 6)]);
    const outcomes = await backend.batchWrite(DATABASE, [set('a'), create('b'), increment('c')], {});
    expect(names(outcomes)).toEqual([result, 'UnknownOutcomeError', 'UnknownOutcomeError']);
  });

  it('gives each write its own last error when the attempts are used up', async () => {
    const { backend } = await connect([statuses(0, 10, 8), statuses(10, 8)]);
    const outcomes = await backend.batchWrite(DATABASE, [set('a'), set('b'), set('c')], {});
    expect(outcomes).toMatchObject([result, { status: 'ABORTED' }, { status: 'RESOURCE_EXHAUSTED' }]);
  });

  it('keeps earlier results when a later request is refused', async () => {
    const { backend } = await connect([statuses(0, 10), refuse(403, 'PERMISSION_DENIED')]);
    const outcomes = await backend.batchWrite(DATABASE, [set('a'), set('b')], {});
    expect(outcomes).toMatchObject([result, { status: 'PERMISSION_DENIED' }]);
  });
});
