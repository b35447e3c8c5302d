import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { FieldValue, GeoPoint as SdkGeoPoint, Timestamp as SdkTimestamp } from '@google-cloud/firestore';
import * as v1 from 'firebase-functions/v1';
import * as v2 from 'firebase-functions/v2/firestore';
import { Collection, DocumentId, Field, Model } from 'kindling-odm';
import { Root } from 'protobufjs';
import { keepTotal } from '../../samples/functions/keep-total';
import { Shop } from '../../samples/functions/models';
import { dbl, int, list, map, nil, str, time } from '../support/canned';
import { useWire } from '../support/wire';
import { grpcSdk, serverSdk } from './support/google-clients';

// Real handlers of firebase-functions, called as its runtime calls them.

process.env.GCLOUD_PROJECT = 'demo';
process.env.FIREBASE_CONFIG = JSON.stringify({ projectId: 'demo' });

@Collection('authors/{authorId}/books')
class Book extends Model {
  @DocumentId() id!: string;
  @Field() serial!: bigint;
}

const wire = useWire();
const ROOT = 'projects/demo/databases/(default)/documents';
const EVERY_TYPE = {
  ...{ whole: dbl(2), nan: dbl('NaN'), least: int(-(2n ** 63n)), zero: int(0), nothing: nil, empty: str('') },
  ...{ no: { booleanValue: false }, bytes: { bytesValue: 'AP8=' }, link: { referenceValue: `${ROOT}/a/b` } },
  ...{ at: time('1969-12-31T23:59:59.000001Z'), epoch: time('1970-01-01T00:00:00Z') },
  ...{ origin: { geoPointValue: {} }, place: { geoPointValue: { latitude: 1.5 } } },
  ...{ none: { arrayValue: {} }, blank: { mapValue: {} }, nested: list(map({ constructor: int(1) })) },
  vector: map({ __type__: str('__vector__'), value: list(dbl(1), dbl(0.5)) }),
};
const version = (n: number, fields: object = EVERY_TYPE, path = 'authors/ann/books/dune') => ({
  name: `${ROOT}/${path}`,
  fields: { ...fields, serial: int(2n ** 53n + BigInt(n)) },
  createTime: '2030-01-01T00:00:00.000001Z',
  updateTime: `2030-01-01T00:00:00.00000${n}Z`,
});
const DATA = {
  created: { oldValue: {}, value: version(1) },
  updated: { oldValue: version(1), value: version(3) },
  deleted: { oldValue: version(1), value: {} },
};

/** Encodes with protobufjs and Google's own description of a document, so that our table has no part in it. */
function protobufOf({ value, oldValue }: { value?: any; oldValue?: any }) {
  const protos = join(require.resolve('@google-cloud/firestore'), '../../protos/v1.json');
  const type = Root.fromJSON(require(protos)).lookupType('google.firestore.v1.Document');
  const asMessage = (key: string, json: any) => {
    if (typeof json === 'object' && json !== null) return json;
    if (key === 'nullValue' || key === 'doubleValue') return Number(json);
    if (!['timestampValue', 'createTime', 'updateTime'].includes(key)) return json;
    const [, whole, fraction = ''] = /^(.*?)(?:\.(\d+))?Z$/.exec(json)!;
    return { seconds: Date.parse(`${whole}Z`) / 1000, nanos: Number(fraction.padEnd(9, '0')) };
  };
  const field = (tag: number, document?: any) => {
    if (!document?.name) return [];
    return [
      Buffer.of(tag),
      type.encodeDelimited(type.fromObject(JSON.parse(JSON.stringify(document), asMessage))).finish(),
    ];
  };
  return Buffer.concat([...field(0x0a, value), ...field(0x12, oldValue)]);
}

function cloudEvent(verb: string, data: any, format: string) {
  const [, project, , , , ...path] = (data.value?.name ?? data.oldValue.name).split('/');
  return {
    ...{ specversion: '1.0', id: '1', type: `google.cloud.firestore.document.v1.${verb}`, project },
    ...{ database: '(default)', document: path.join('/'), datacontenttype: `application/${format}` },
    data: format === 'json' ? structuredClone(data) : protobufOf(data),
  } as any;
}

const callV1 = (handler: any, verb: string, data: any) =>
  handler(structuredClone(data), {
    eventType: `providers/cloud.firestore/eventTypes/document.${verb}`,
    resource: data.value.name ?? data.oldValue.name,
  });

const books = () => wire.db.repository(Book);
const PATTERN = 'authors/{authorId}/books/{bookId}';

/** The event has the kind, and each side is exactly the document that was sent. */
async function expectEvent(handling: unknown, kind: keyof typeof DATA) {
  const { before, after, ...event } = (await handling) as any;
  const exactly = async (side: any) => (side.name ? books().dehydrate((await books().hydrate(side))!) : null);
  const [sent, got] = [
    await Promise.all([DATA[kind].oldValue, DATA[kind].value].map(exactly)),
    [before, after].map((side) => side && books().dehydrate(side)),
  ].map((sides) => sides.map((text) => JSON.parse(text)));
  expect(got).toEqual(sent);
  expect([event.kind, event.params, (before ?? after).serial]).toEqual([kind, { authorId: 'ann' }, 2n ** 53n + 1n]);
  if (kind === 'updated')
    expect(event.changes.updated).toEqual([{ path: 'serial', old: 2n ** 53n + 1n, new: 2n ** 53n + 3n }]);
  expect(wire.requests).toEqual([]);
}

describe.each(['created', 'updated', 'deleted'] as const)('a %s document', (kind) => {
  const name = kind[0].toUpperCase() + kind.slice(1);

  test.each(['json', 'protobuf'])('in v2, and as a raw CloudEvent, in %s', async (format) => {
    for (const [trigger, verb] of [
      [name, kind],
      [`${name}WithAuthContext`, `${kind}.withAuthContext`],
      ['Written', 'written'],
    ]) {
      const handler = v2[`onDocument${trigger}`](PATTERN, (event) => books().fromEvent(event));
      await expectEvent(handler(cloudEvent(verb, DATA[kind], format)), kind);
      await expectEvent(books().fromEvent(cloudEvent(verb, DATA[kind], format)), kind);
    }
  });

  test.each(['with', 'without'])('in v1, %s the context', async (manner) => {
    for (const trigger of [name.slice(0, -1), 'Write']) {
      const document = v1.firestore.document(PATTERN);
      const handler = document[`on${trigger}`]((data, context) =>
        books().fromEvent(data, manner === 'with' ? context : undefined),
      );
      await expectEvent(callV1(handler, trigger.toLowerCase(), DATA[kind]), kind);
    }
  });
});

test('a lone snapshot that could be either created or deleted is refused', async () => {
  const handler = v2.onDocumentDeleted(PATTERN, (event) => books().fromEvent(event.data!));
  await expect(handler(cloudEvent('deleted', DATA.deleted, 'protobuf'))).rejects.toThrow(/Pass the whole event/);
});

test('an event without data, or of another path or database, says so', async () => {
  const handler = v2.onDocumentWritten('{path=**}', (event) => books().fromEvent(event));
  const event = cloudEvent('written', DATA.updated, 'protobuf');
  await expect(handler({ ...event, data: undefined })).rejects.toThrow(/has no data/);
  const film = { value: version(1, {}, 'films/dune') };
  await expect(handler(cloudEvent('written', film, 'json'))).rejects.toThrow(/films\/dune .* another collection/);
  const elsewhere = { value: { ...version(1), name: version(1).name.replace('(default)', 'eu') } };
  await expect(handler(cloudEvent('written', elsewhere, 'protobuf'))).rejects.toThrow(/databases\/eu/);
});

const events = join(__dirname, '../../../shared/events');
(existsSync(events) ? test : test.skip).each(['simple', 'complex'])(
  "Google's %s payload reads alike in every form",
  async (name) => {
    const data = JSON.parse(readFileSync(join(events, `DocumentEventData-${name}.json`), 'utf8'));
    const collection = wire.connect({ projectId: 'project-id' }).collection('gcf-test');
    const handle = (event) => collection.fromEvent(event);
    const expected = await handle(data);
    expect(Object.keys(expected.after!.data).sort()).toEqual(Object.keys(data.value.fields).sort());
    const results = [
      ...['json', 'protobuf'].map((format) =>
        v2.onDocumentWritten('gcf-test/{id}', handle)(cloudEvent('written', data, format)),
      ),
      callV1(v1.firestore.document('gcf-test/{id}').onWrite(handle), 'write', data),
    ];
    for (const { kind, before, after } of await Promise.all(results))
      expect([kind, before, after]).toEqual([expected.kind, expected.before, expected.after]);
  },
);

test("the sample's total is right when a real handler gets events twice, and the last first", async () => {
  const order = (n: number, cents: number) => version(n, { cents: int(cents) }, 'kindling-sample-shops/north/orders/a');
  const handler = v2.onDocumentWritten('kindling-sample-shops/{shopId}/orders/{id}', (event) =>
    keepTotal(wire.db, event),
  );
  const history = [{ value: order(1, 5) }, { oldValue: order(1, 5) }, { value: order(2, 7) }];
  for (const data of [...history, ...history].reverse()) await handler(cloudEvent('written', data, 'protobuf'));
  expect((await wire.db.repository(Shop).getOrFail('north')).totalCents).toBe(7);
});

test.each([grpcSdk, serverSdk])('snapshots that %p reads hydrate to what our own read gives', async (connect) => {
  const sdk = connect(wire.server.host, 'demo');
  try {
    const things = wire.db.collection('things');
    await sdk.doc('things/a').set({
      ...{ big: 2n ** 62n + 1n, at: new SdkTimestamp(-1, 1000), place: new SdkGeoPoint(0, 2), link: sdk.doc('a/b') },
      ...{ bytes: Buffer.of(0, 255), vector: FieldValue.vector([1, 2]), deep: [{ none: null, empty: [], nan: NaN }] },
    });
    const own = await things.getOrFail('a');
    expect(await things.hydrate(await sdk.doc('things/a').get())).toEqual(own);
    expect(await things.hydrate((await sdk.collection('things').get()).docs[0])).toEqual(own);
    expect(await things.hydrate(await sdk.doc('things/missing').get())).toBeNull();
    await expect(things.hydrate(await sdk.doc('others/missing').get())).rejects.toThrow(/another collection/);
  } finally {
    await sdk.terminate();
  }
});
