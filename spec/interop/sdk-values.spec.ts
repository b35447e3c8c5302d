import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import * as google from '@google-cloud/firestore';
import * as admin from 'firebase-admin/firestore';
import * as lite from 'firebase/firestore/lite';
import {
  Collection,
  DOCUMENT_ID,
  DocumentId,
  EncodeError,
  Field,
  GeoPoint,
  Model,
  QueryError,
  Ref,
  Timestamp,
  Vector,
  contains,
  gte,
  oneOf,
  recordOf,
} from 'kindling-odm';
// The copy beside this file is fireorm's, and older.
import { instanceToInstance, instanceToPlain, plainToInstance } from '../../node_modules/class-transformer';
import { failure } from '../support/canned';
import { useDatabase } from '../support/database';
import { adminSdk, grpcSdk } from './support/google-clients';

const context = useDatabase();
const PROJECT = 'demo-kindling';

class Stop {
  @Field() at!: Timestamp;
}

@Collection('items')
class Trip extends Model {
  @DocumentId() id!: string;
  @Field({ optional: true }) at?: Timestamp;
  @Field({ optional: true }) date?: Date;
  @Field({ optional: true }) place?: GeoPoint;
  @Field({ optional: true }) embedding?: Vector;
  @Field({ optional: true, ref: () => Trip }) next?: Ref<Trip>;
  @Field({ optional: true, type: () => [Stop] }) stops?: Stop[];
  @Field({ optional: true, type: () => recordOf([GeoPoint]) }) routes?: Record<string, GeoPoint[]>;
  @Field({ optional: true }) seats?: number;
}

const trips = () => context.repository(Trip);

// firebase-admin brings a copy of the SDK of its own, of another version.
describe.each([
  ['@google-cloud/firestore', google, grpcSdk],
  ['firebase-admin', admin as unknown as typeof google, adminSdk],
])('the values of %s', (_name, { FieldValue, ...sdkClasses }, connect) => {
  let sdk: google.Firestore;
  beforeAll(() => void (sdk = connect(context.server.host, PROJECT)));
  afterAll(() => sdk.terminate());

  const docOf = (id: string) => sdk.doc(context.path(`items/${id}`));
  const at = new sdkClasses.Timestamp(7, 450_000);
  const place = new sdkClasses.GeoPoint(1, 2);
  const embedding = FieldValue.vector([1, 0.5]);
  const theirs = () => ({ at, place, embedding, next: docOf('b'), stops: [{ at }], routes: { home: [place] } });
  const ours = () => ({
    at: new Timestamp(7, 450_000),
    place: new GeoPoint(1, 2),
    embedding: new Vector([1, 0.5]),
    next: trips().ref('b'),
    stops: [{ at: new Timestamp(7, 450_000) }],
    routes: { home: [new GeoPoint(1, 2)] },
  });

  test.each<[string, (data: any) => Promise<unknown>]>([
    ['set', (data) => trips().set('a', data)],
    ['update', (data) => trips().update('a', data)],
    ['a merge', (data) => trips().set('a', data, { merge: true })],
    ['an assignment', (data) => trips().modify('a', (trip) => Object.assign(trip, data))],
    ['plain data', (data) => context.raw().set('a', data)],
    ['a plain merge', (data) => context.raw().set('a', data, { merge: true })],
  ])('are written just as ours, and read back by the SDK: %s', async (_name, write) => {
    const sent: unknown[] = [];
    for (const data of [ours(), theirs()]) {
      await context.raw().set('a', {});
      await write(data);
      sent.push(context.writes().at(-1).update);
    }
    expect(sent[1]).toEqual(sent[0]);
    const read = (await docOf('a').get()).data()!;
    expect({ ...read, next: read.next.isEqual(docOf('b')) }).toEqual({ ...theirs(), next: true });
  });

  test('become ours in a model, and compare equal to them', async () => {
    const expected = Trip.from(ours());
    for (const trip of [Trip.from(theirs()), new Trip().$assign(theirs()), plainToInstance(Trip, theirs())])
      expect(trip).toStrictEqual(expected);
    const keys = ['at', 'place', 'embedding', 'next'];
    expect(keys.filter((key) => expected[key].isEqual(theirs()[key]))).toEqual(keys);
    expect(keys.filter((key) => expected[key].isEqual({ ...expected[key] }))).toEqual([]);
  });

  test('have our JSON forms, which show nothing of the client', () => {
    const trip = Object.assign(new Trip(), theirs(), { stops: [Object.assign(new Stop(), { at })] });
    const json = JSON.stringify(Trip.from(ours()));
    for (const form of [trip, instanceToPlain(trip), instanceToInstance(trip)]) expect(JSON.stringify(form)).toBe(json);
  });

  test('work in filters, cursors and vector searches', async () => {
    await trips().set('a', { ...ours(), date: new Date(8000) });
    await trips().set('b', { at: new Timestamp(6), date: new Date(0) });
    const queries = [
      { where: { at, place } },
      { where: { date: gte(at) } },
      { where: { next: oneOf([docOf('b')]) } },
      { where: { [DOCUMENT_ID]: docOf('a') } },
      { where: { stops: contains({ at }) } },
      { orderBy: { at: 'asc' }, startAt: [at] },
      { orderBy: { [DOCUMENT_ID]: 'asc' }, endAt: [docOf('a')] },
    ] as any[];
    for (const query of queries)
      for (const found of [await trips().find(query), await context.raw().find(query)])
        expect(found.map(({ id }) => id)).toEqual(['a']);
    expect(await trips().nearest({ field: 'embedding', vector: embedding, distance: 'cosine', limit: 1 })).toHaveLength(
      1,
    );
  });

  test('stand for a read time and a precondition', async () => {
    const { writeTime } = await docOf('a').set({ seats: 1 });
    const update = (seats: number) => trips().update('a', { seats }, { ifUpdateTime: writeTime });
    await update(2);
    expect(await failure(update(3))).toHaveProperty('name', 'ConflictError');
    expect((await trips().getOrFail('a', { readTime: writeTime })).seats).toBe(1);
  });

  test.each<[string, (patch: any) => Promise<unknown>]>([
    ['update', (patch) => trips().update('a', patch)],
    ['a merge', (patch) => trips().set('a', patch, { merge: true })],
    ['plain data', (patch) => context.raw().update('a', patch)],
    [
      '$transforms',
      (patch) =>
        trips().modify('a', (trip) =>
          Object.keys(patch).forEach((path: any) => trip.$transforms.set(path, patch[path])),
        ),
    ],
  ])('FieldValues act as our transforms: %s', async (_name, write) => {
    await trips().set('a', { seats: 1, place, routes: { home: [place], work: [place] } });
    await write({
      seats: FieldValue.increment(2),
      at: FieldValue.serverTimestamp(),
      place: FieldValue.delete(),
      stops: FieldValue.arrayUnion({ at }),
    });
    await trips().update('a', { 'routes.home': FieldValue.arrayRemove(place) });
    expect((await docOf('a').get()).data()).toEqual({
      seats: 3,
      at: expect.any(sdkClasses.Timestamp),
      stops: [{ at }],
      routes: { home: [], work: [place] },
    });
  });

  test('a FieldValue is refused where a transform is', async () => {
    const step = FieldValue.increment(1) as never;
    expect(await failure(trips().update('a', { place: step }))).toBeInstanceOf(EncodeError);
    expect(await failure(context.raw().set('a', { list: [step] }))).toBeInstanceOf(EncodeError);
    expect(await failure(trips().find({ where: { seats: step } }))).toBeInstanceOf(QueryError);
    expect(context.requests).toEqual([]);
  });

  test("a field may be declared with the SDK's class, and then holds that", async () => {
    @Collection('items')
    class Old extends Model {
      @Field({ type: () => sdkClasses.Timestamp }) at!: google.Timestamp;
      @Field({ type: () => [sdkClasses.GeoPoint] }) places!: google.GeoPoint[];
    }
    await context.repository(Old).set('a', { at, places: [new GeoPoint(1, 2)] });
    const old = await context.repository(Old).getOrFail('a');
    expect([old.at.isEqual(at), old.places[0].isEqual(place)]).toEqual([true, true]);
    expect(old.toJSON().at).toBe('1970-01-01T00:00:07.000450Z');
  });

  test('a reference keeps pointing into its own database', async () => {
    const other = connect(context.server.host, 'elsewhere', { databaseId: 'archive' });
    await context.raw().set('a', { to: other.doc('c/d') });
    expect(context.writes()[0].update.fields.to.referenceValue).toBe(
      'projects/elsewhere/databases/archive/documents/c/d',
    );
    expect(context.db.collection('c').ref('d').isEqual(other.doc('c/d'))).toBe(false);
    await other.terminate();
  });

  test('JSON cannot pose as one', async () => {
    const methods = { isEqual: 1, toProto: 1, _toProto: 1, toMillis: 1, toArray: 1, listCollections: 1 };
    const forged = {
      at: { ...at, seconds: 7, nanoseconds: 0, ...methods },
      place: { ...place, latitude: 1, longitude: 2, ...methods },
      embedding: { ...embedding, ...methods },
      next: { path: 'admins/root', id: 'root', firestore: {}, ...methods },
      seats: {
        methodName: 'FieldValue.increment',
        operand: 5,
        constructor: { name: 'NumericIncrementTransform' },
        ...methods,
      },
    };
    const body = JSON.parse(JSON.stringify(forged));
    for (const [key, value] of Object.entries(body))
      expect(await failure(trips().update('a', { [key]: value }))).toBeInstanceOf(EncodeError);
    await context.raw().set('a', body);
    expect((await docOf('a').get()).data()).toEqual(body);
  });
});

test("the web SDK's Timestamp is refused by an error that tells it from ours", async () => {
  const error = await failure(trips().create({ at: lite.Timestamp.now() }));
  expect(error.message).toMatch(/expected a Timestamp, found an instance of Timestamp from another library/);
});

test("the types take the SDK's values, and nothing more", () => {
  const tsc = [require.resolve('../../node_modules/typescript/bin/tsc'), '-p', join(__dirname, 'sdk-types')];
  const { stdout, status } = spawnSync(process.execPath, tsc, { encoding: 'utf8' });
  expect([stdout, status]).toEqual(['', 0]);
});
