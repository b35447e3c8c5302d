import * as google from '@google-cloud/firestore';
import * as lite from 'firebase/firestore/lite';
import {
  Collection,
  Double,
  Field,
  Firestore,
  GeoPoint,
  Integer,
  Model,
  Ref,
  Timestamp,
  Vector,
  enumOf,
  mapOf,
  recordOf,
  setOf,
} from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { Status, Tag, hexColor, red } from '../support/models';
import { liteSdk, serverSdk } from './support/google-clients';

let server: LocalFirestore;
let db: Firestore;
let sdk: google.Firestore;
let web: ReturnType<typeof liteSdk>;

beforeAll(async () => {
  server = await startLocalFirestore();
  db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
  sdk = serverSdk(server.host, 'demo', { useBigInt: true });
  web = liteSdk(server.host, 'demo');
});

afterAll(async () => {
  await Promise.all([db.close(), sdk.terminate(), web.close()]);
  await server.stop();
});

/** How each of Google's clients spells a value. With `useBigInt`, the server SDK tells integers from doubles. */
const serverKit = {
  int: (value: number) => BigInt(value),
  time: (seconds: number, nanos: number) => new google.Timestamp(seconds, nanos),
  bytes: (...bytes: number[]) => Buffer.from(bytes),
  place: (latitude: number, longitude: number) => new google.GeoPoint(latitude, longitude),
  ref: (path: string) => sdk.doc(path),
  vector: (values: number[]) => google.FieldValue.vector(values),
};
const liteKit: Record<keyof typeof serverKit, (...args: any[]) => unknown> = {
  int: (value) => value,
  time: (seconds, nanos) => new lite.Timestamp(seconds, nanos),
  bytes: (...bytes) => lite.Bytes.fromUint8Array(new Uint8Array(bytes)),
  place: (latitude, longitude) => new lite.GeoPoint(latitude, longitude),
  ref: (path) => lite.doc(web.db, path),
  vector: (values) => lite.vector(values),
};

const tag = Object.assign(new Tag(), { title: 'a', color: red });

function repositoryOf(type) {
  @Collection('values')
  class Holder extends Model {
    @Field({ type: () => type }) v: any;
  }
  return db.repository(Holder);
}

/** References hold their whole client, so they are compared by path. */
const comparable = (value) => (value?.firestore ? { reference: value.path } : value);

describe.each<[string, unknown, unknown, (kit: typeof liteKit) => unknown]>([
  ['null', Object, null, () => null],
  ['a boolean', Boolean, true, () => true],
  ['text', String, 'é€😀\n"\\', () => 'é€😀\n"\\'],
  ['a whole number', Number, -7, (kit) => kit.int(-7)],
  ['an Integer', Integer, Number.MAX_SAFE_INTEGER, (kit) => kit.int(Number.MAX_SAFE_INTEGER)],
  ['a fraction', Number, 0.1, () => 0.1],
  ['a whole Double', Double, 4, () => 4],
  ['NaN', Number, NaN, () => NaN],
  ['Infinity', Double, Infinity, () => Infinity],
  ['-Infinity', Number, -Infinity, () => -Infinity],
  ['a BigInt', BigInt, 5n, (kit) => kit.int(5)],
  ['a Date', Date, new Date(-1), (kit) => kit.time(-1, 999_000_000)],
  ['a Timestamp', Timestamp, new Timestamp(7, 450_000), (kit) => kit.time(7, 450_000)],
  ['a Buffer', Buffer, Buffer.from([0, 251, 255]), (kit) => kit.bytes(0, 251, 255)],
  ['a Uint8Array', Uint8Array, new Uint8Array([1]), (kit) => kit.bytes(1)],
  ['a URL', URL, new URL('https://example.com/'), () => 'https://example.com/'],
  ['a GeoPoint', GeoPoint, new GeoPoint(0, -2.5), (kit) => kit.place(0, -2.5)],
  ['a Ref', Ref, new Ref('a/b #?', 'projects/demo/databases/(default)'), (kit) => kit.ref('a/b #?')],
  ['a Vector', Vector, new Vector([1, 0.5]), (kit) => kit.vector([1, 0.5])],
  ['an empty array', [String], [], () => []],
  ['an array of a class', [Tag], [tag], () => [{ title: 'a', color: '#ff0000' }]],
  ['a Set', setOf(Integer), new Set([2, 1]), (kit) => [kit.int(2), kit.int(1)]],
  ['an empty record', recordOf(String), {}, () => ({})],
  ['a Map', mapOf([Boolean]), new Map([['a.b', [false]]]), () => ({ 'a.b': [false] })],
  ['a codec', hexColor, red, () => '#ff0000'],
  ['an enum', enumOf(Status, { values: { Draft: 'd' } }), Status.Draft, () => 'd'],
])('%s', (_name, type, ours, theirs) => {
  test("is read by Google's clients as we wrote it", async () => {
    await repositoryOf(type).set('ours', { v: ours });
    expect(comparable((await sdk.doc('values/ours').get()).get('v'))).toEqual(comparable(theirs(serverKit)));
    expect(comparable((await lite.getDoc(lite.doc(web.db, 'values/ours'))).get('v'))).toEqual(
      comparable(theirs(liteKit)),
    );
  });

  test('is read by us as they wrote it', async () => {
    await sdk.doc('values/server').set({ v: theirs(serverKit) });
    await lite.setDoc(lite.doc(web.db, 'values/lite'), { v: theirs(liteKit) });
    const read = await repositoryOf(type).getMany(['server', 'lite']);
    expect(read.map((model) => model?.v)).toEqual([ours, ours]);
  });
});

test('an integer past 2^53 is exact in both directions', async () => {
  await repositoryOf(BigInt).set('ours', { v: -(2n ** 63n) });
  await sdk.doc('values/server').set({ v: 9007199254740993n });
  expect(String((await sdk.doc('values/ours').get()).get('v'))).toBe('-9223372036854775808');
  expect(String((await repositoryOf(BigInt).getOrFail('server')).v)).toBe('9007199254740993');
});
