import { AlreadyExistsError, Firestore, type FirestoreOptions, Timestamp } from 'kindling-odm';
import {
  afterTest,
  type Answer,
  cutAfter,
  failureOf,
  json,
  refuse,
  reset,
  row,
  serve,
  text,
  TIME,
} from './scripted-server';

const stored = json({ writeResults: [{ updateTime: TIME }], commitTime: TIME });
const busy = refuse(429, 'RESOURCE_EXHAUSTED');

/** A client that takes the server for the real Firestore. */
async function setUp(answers: Answer[], options: (host: string) => FirestoreOptions = () => ({})) {
  const { host, requests } = await serve(...answers);
  const db = new Firestore({
    projectId: 'p',
    emulatorHost: '',
    endpoint: `http://${host}`,
    credentials: { getToken: () => 'token' },
    retry: { initialDelayMs: 1, maxDelayMs: 2 },
    ...options(host),
  });
  afterTest(() => db.close());
  return { books: db.collection('books'), requests };
}

describe('an outage', () => {
  it.each([
    ['429', busy],
    ['503', refuse(503, 'UNAVAILABLE')],
    ["a proxy's page", text('<html>', 502)],
    ['resets', reset],
  ])('of %s is outlasted by a write and by a read', async (_, failing) => {
    const outage = Array(12).fill(failing);
    const { books, requests } = await setUp([...outage, stored, ...outage, json([row('a')])]);
    await books.set('a', {});
    expect([(await books.find()).length, requests.length]).toEqual([1, 26]);
  });

  it('is given up at the deadline, whose error names the cause', async () => {
    const { books } = await setUp([refuse(429, 'RESOURCE_EXHAUSTED', 'Quota exceeded.')]);
    const error = await failureOf(books.find({ timeoutMs: 1500 }));
    expect(error).toMatchObject({ status: 'DEADLINE_EXCEEDED', cause: { status: 'RESOURCE_EXHAUSTED' } });
    expect(error.message).toContain('Quota exceeded.');
  });

  it.each<[string, (host: string) => FirestoreOptions, number]>([
    ['retry.maxAttempts', () => ({ retry: { maxAttempts: 7, initialDelayMs: 0 } }), 7],
    ['retry: false', () => ({ retry: false }), 1],
    ['an emulator', (emulatorHost) => ({ emulatorHost }), 5],
  ])('is given up sooner with %s', async (_, options, tries) => {
    const { books, requests } = await setUp([busy], options);
    expect([(await failureOf(books.set('a', {}))).status, requests.length]).toEqual(['RESOURCE_EXHAUSTED', tries]);
  });
});

describe('an error whose body is cut off', () => {
  const dropped: Answer = (response) =>
    response.writeHead(409).write('{"error":{"code":409,"sta', () => response.destroy());

  it.each([
    ['a 409 on a dropped connection', dropped],
    ['a 409 that ends early', text('{"error":{"code":409,"sta', 409)],
    ['an empty 409', text('', 409)],
    ['a 400 that ends early', text('[{"error":{"code":400,"mess', 400)],
    ['a 404 that ends early', text('{"error":', 404)],
  ])('is asked for again: %s', async (_, cut) => {
    const { books } = await setUp([cut, refuse(409, 'ALREADY_EXISTS'), cut, json([row('a')])]);
    expect(await failureOf(books.create({}, { id: 'a' }))).toBeInstanceOf(AlreadyExistsError);
    expect(await books.find()).toHaveLength(1);
  });
});

describe('a stream', () => {
  it.each(["The requested 'read_time' is too old.", 'The requested snapshot version is too old.'])(
    'that breaks after an hour says how to go on (%s)',
    async (said) => {
      const { books, requests } = await setUp([
        cutAfter(row('a'), row('b')),
        refuse(400, 'FAILED_PRECONDITION', said),
        json([row('c')]),
      ]);
      const seen: any[] = [];
      const read = async (options = {}) => {
        for await (const book of books.stream(options)) seen.push(book);
      };
      const error = await failureOf(read());
      expect(error).toMatchObject({
        status: 'FAILED_PRECONDITION',
        message: expect.stringMatching(/after books\/b .*an hour.*`startAfter`/),
      });

      await read({ startAfter: seen.at(-1) });
      expect(seen.map(({ id }) => id)).toEqual(['a', 'b', 'c']);
      expect(requests[2].body).toEqual({
        structuredQuery: expect.objectContaining({ startAt: { values: [{ referenceValue: row('b').document.name }] } }),
      });
    },
  );

  it('keeps its readTime over a break', async () => {
    const readTime = Timestamp.fromMillis(Math.floor(Date.now() / 1000) * 1000 - 60_000);
    const { books, requests } = await setUp([cutAfter(row('a')), json([row('b')])]);
    const ids: string[] = [];
    for await (const { id } of books.stream({ readTime })) ids.push(id);
    expect([ids, requests.map(({ body }) => Date.parse(body.readTime))]).toEqual([
      ['a', 'b'],
      [readTime.toMillis(), readTime.toMillis()],
    ]);
  });
});
