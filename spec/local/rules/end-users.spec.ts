// The client's calls as an end user, under rules: each sends only what production lets such a user send.
import {
  Collection,
  CURRENT_USER,
  DocumentId,
  Field,
  Firestore,
  gte,
  increment,
  Model,
  PathParam,
  ServerTimestamp,
  Vector,
  type Repository,
} from 'kindling-odm';
import { testToken } from 'kindling-odm/local';
import { useServer } from '../support/rest';
import { allow, DOCS, rulesOf } from './support';

@Collection('users/{owner}/notes')
class Note extends Model {
  @DocumentId() id!: string;
  @PathParam() owner!: string;
  @Field({ type: () => Number }) stars: number = 0;
  @Field({ type: () => Vector, optional: true }) place?: Vector;
  @ServerTimestamp() createdAt?: Date;
}

const rest = useServer();
let admin: Firestore;

beforeEach(() => void (admin = new Firestore({ projectId: 'demo', emulatorHost: rest.server.host })));
afterEach(() => admin.close());

interface Visit {
  db: Firestore;
  notes: Repository<Note>;
}

/** Makes a call on Ann's notes, under rules that give only her these methods. */
async function attempt(call: (visit: Visit) => unknown, methods: string[], uid = 'ann'): Promise<string> {
  rest.server.reset();
  const stored = admin.repository(Note, { owner: 'ann' });
  await Promise.all(['a', 'b'].map((id, stars) => stored.create({ id, stars, place: new Vector([stars, 1]) })));
  const rules = methods.map((method) => allow(method, 'request.auth.uid == owner', '/users/{owner}/{rest=**}'));
  rest.server.setRules(rulesOf([...rules, allow('read', 'false')].join('\n')));
  const db = admin.as(testToken(uid));
  try {
    await call({ db, notes: db.repository(Note, { owner: uid === 'ann' ? CURRENT_USER : 'ann' }) });
    return 'allowed';
  } catch (error: any) {
    if ((error.failures?.[0].error ?? error).status !== 'PERMISSION_DENIED') throw error;
    return 'denied';
  }
}

async function drain(items: AsyncIterable<unknown>) {
  for await (const _ of items);
}

async function firstOf(snapshots: AsyncIterable<unknown>) {
  for await (const snapshot of snapshots) return snapshot;
}

const star = (note: Note) => note.$assign({ stars: 5 });

test.each<[string, string, (visit: Visit) => unknown]>([
  ['get', 'get', ({ notes }) => notes.get('a')],
  ['getMany', 'get', ({ notes }) => notes.getMany(['a', 'none'])],
  ['exists', 'get', ({ notes }) => notes.exists('a')],
  ['reload', 'get', async ({ notes }) => notes.reload(await notes.getOrFail('a'))],
  ['listenTo', 'get', ({ notes }) => firstOf(notes.listenTo('a'))],
  ['a polling listenTo', 'get', ({ notes }) => firstOf(notes.listenTo('a', { poll: {} }))],
  ['find', 'list', ({ notes }) => notes.find({ where: { stars: gte(1) } })],
  ['findOne', 'list', ({ notes }) => notes.findOne()],
  ['stream', 'list', ({ notes }) => drain(notes.stream())],
  ['page', 'list', ({ notes }) => notes.page({ size: 1 })],
  ['count', 'list', ({ notes }) => notes.count()],
  ['aggregate', 'list', ({ notes }) => notes.aggregate({ count: true, sum: ['stars'] })],
  ['nearest', 'list', ({ notes }) => notes.nearest({ field: 'place', vector: [1, 1], distance: 'cosine', limit: 1 })],
  ['listen', 'list', ({ notes }) => firstOf(notes.listen())],
  ['a polling listen', 'list', ({ notes }) => firstOf(notes.listen({}, { poll: {} }))],
  ['create', 'create', ({ notes }) => notes.create({ stars: 1 })],
  ['save of a new model', 'create', ({ notes }) => notes.save(Note.from({ id: 'c' }))],
  ['saveMany', 'create', ({ notes }) => notes.saveMany([Note.from({}), Note.from({})])],
  ['set of a new id', 'create', ({ notes }) => notes.set('c', { stars: 1 })],
  ['set of a stored id', 'update', ({ notes }) => notes.set('a', { stars: 1 })],
  ['update', 'update', ({ notes }) => notes.update('a', { stars: increment(1) })],
  ['save of a loaded model', 'get update', async ({ notes }) => notes.save(star(await notes.getOrFail('a')))],
  ['modify', 'get update', ({ notes }) => notes.modify('a', star)],
  ['delete', 'delete', ({ notes }) => notes.delete('a')],
  ['deleteMany', 'list delete', ({ notes }) => notes.deleteMany({ all: true })],
  ['deleteRecursive of a document', 'list delete', ({ db }) => db.deleteRecursive('users/ann')],
  [
    'batch',
    'create delete',
    ({ db, notes }) => db.batch((batch) => Promise.all([notes.in(batch).create({}), notes.in(batch).delete('a')])),
  ],
  [
    'transaction',
    'get create',
    ({ db, notes }) =>
      db.transaction(async (tx) => notes.in(tx).create({ stars: (await notes.in(tx).getOrFail('b')).stars })),
  ],
  [
    'a read-only transaction',
    'get',
    ({ db, notes }) => db.transaction((tx) => notes.in(tx).get('a'), { readOnly: true }),
  ],
  [
    'transactional',
    'get update',
    ({ db, notes }) => db.transactional(async () => notes.save(star(await notes.getOrFail('a')))),
  ],
])('%s needs just: %s', async (_, needs, call) => {
  const methods = needs.split(' ');
  expect([await attempt(call, methods), await attempt(call, methods, 'bob')]).toEqual(['allowed', 'denied']);
  for (const withheld of methods) {
    const others = ['get', 'list', 'create', 'update', 'delete'].filter((method) => method !== withheld);
    expect([withheld, await attempt(call, others)]).toEqual([withheld, 'denied']);
  }
});

test("a denial's reason reaches the caller", async () => {
  rest.server.setRules(rulesOf(allow('list', 'resource.data.stars >= 3', '/users/{owner}/notes/{id}')));
  const notes = admin.as(testToken('ann')).repository(Note, { owner: CURRENT_USER });
  await expect(notes.find()).rejects.toThrow('The query would prove it with where("stars", ">=", 3).');
  expect(await notes.find({ where: { stars: gte(3) } })).toEqual([]);
});

test('a bulk write stores all that the rules allow alone, though together they look up too many documents', async () => {
  rest.server.reset();
  rest.server.setRules(rulesOf(allow('create', `!exists(${DOCS}/taken/$(id))`, '/users/{owner}/notes/{id}')));
  await admin.collection('taken').set('7', {});
  const notes = admin.as(testToken('ann')).repository(Note, { owner: CURRENT_USER });
  const models = Array.from({ length: 30 }, (_, i) => Note.from({ id: String(i) }));
  await expect(notes.saveMany(models)).rejects.toMatchObject({ succeeded: 29, failures: [{ index: 7 }] });
});
