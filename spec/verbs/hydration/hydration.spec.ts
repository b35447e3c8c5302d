import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Exclude } from 'class-transformer';
import {
  AfterLoad,
  Collection,
  ConflictError,
  DecodeError,
  Discriminator,
  DocumentId,
  Field,
  GeoPoint,
  Model,
  ModelError,
  NotFoundError,
  Ref,
  Timestamp,
} from 'kindling-odm';
import { encodeMessage } from '../../../lib/proto/encode';
import { failure, int, str } from '../../support/canned';
import { useWire } from '../../support/wire';

@Collection('teams/{teamId}/users', { optimistic: true })
class User extends Model {
  @DocumentId() id!: string;
  @Field('full_name') name!: string;
  @Field({ optional: true }) serial?: bigint;
  @Field({ optional: true }) boss?: Ref;
  @Exclude() @Field({ optional: true }) secret?: string;
  loaded = false;

  @AfterLoad() mark() {
    this.loaded = true;
  }
}

const wire = useWire();
const users = () => wire.db.repository(User, { teamId: 'red' });
const TIME = '2030-01-01T00:00:00.000001Z';
const documentOf = (fields: object, path = 'teams/red/users/ann', project = 'demo') => ({
  name: `projects/${project}/databases/(default)/documents/${path}`,
  ...{ fields, createTime: TIME, updateTime: TIME },
});
const [ann, anna] = ['Ann', 'Anna'].map((name) => documentOf({ full_name: str(name) }));

describe('dehydrate and hydrate', () => {
  const create = () =>
    users().create({ id: 'ann', name: 'Ånn', serial: 2n ** 63n - 1n, secret: 's', boss: users().ref('bob') });

  test('give back the stored model, without its unsaved edits and without a read', async () => {
    const user = await create();
    user.name = 'edited';
    wire.take();
    const text = users().dehydrate(user);
    for (const source of [text, JSON.parse(text), Buffer.from(text)]) {
      const copy = (await users().hydrate(source))!;
      expect(copy).toMatchObject({ id: 'ann', name: 'Ånn', serial: 2n ** 63n - 1n, secret: 's', loaded: true });
      expect([copy.boss!.isEqual(users().ref('bob')), copy.$meta]).toEqual([true, user.$meta]);
    }
    expect(wire.take()).toEqual([]);
  });

  test('the text is a line of the export format', async () => {
    expect(users().dehydrate((await users().hydrate(ann))!)).toBe(
      `{"path":"teams/red/users/ann","fields":{"full_name":{"stringValue":"Ann"}},"createTime":"${TIME}","updateTime":"${TIME}"}`,
    );
  });

  test('a hydrated model saves only its edit, and a stale one conflicts', async () => {
    const text = users().dehydrate(await create());
    const [first, second] = [(await users().hydrate(text))!, (await users().hydrate(text))!];
    first.name = second.name = 'Anna';
    await users().save(first);
    expect(wire.requests.at(-1)!.body.writes[0].updateMask).toEqual({ fieldPaths: ['full_name'] });
    await expect(users().save(second)).rejects.toThrow(ConflictError);
  });

  test('dehydrate refuses what would not come back as it is stored', async () => {
    const user = await create();
    const [part] = await users().find({ select: ['name'] });
    expect(() => users().dehydrate(part as never)).toThrow(/read with select/);
    expect(() => users().dehydrate(User.from({ name: 'new' }))).toThrow(/has been saved/);
    expect(() => users().with({ teamId: 'blue' }).dehydrate(user)).toThrow(/another collection/);
  });

  test('plain collections have both, and keep unknown fields and types', async () => {
    const plain = wire.db.collection('things');
    const data = { at: new Timestamp(1, 1000), big: 2n ** 62n, place: new GeoPoint(0, 2), nan: NaN, list: [{}] };
    await plain.set('a', data);
    const read = await plain.getOrFail('a');
    expect(await plain.hydrate(plain.dehydrate(read))).toEqual(read);
    const [part] = await plain.find({ select: ['big'] });
    expect(() => plain.dehydrate(part as never)).toThrow(/read with select/);
  });

  test.each([
    ['another collection', documentOf({}, 'books/a'), ModelError, /another collection.*"teams\/red\/users"/],
    ['another parent', documentOf({}, 'teams/blue/users/a'), ModelError, /another collection/],
    ['another project', documentOf({}, undefined, 'other'), ModelError, /of projects\/other\/.* is projects\/demo\//],
    ['nothing', null, ModelError, /takes the text of dehydrate\(\).*not null/],
    ['text that is cut', '{"path":"teams/red/us', DecodeError, /not valid JSON/],
    ["a model's JSON", { id: 'ann', name: 'Ann' }, DecodeError, /has no "name" such as/],
    [
      'JSON posing as a snapshot',
      { exists: true, ref: { path: 'a/b' }, data: {}, _fieldsProto: {} },
      DecodeError,
      /not a snapshot/,
    ],
    ['a document without times', { name: ann.name }, DecodeError, /"updateTime"/],
    [
      'a malformed value',
      documentOf({ serial: { integerValue: '1.5' } }),
      DecodeError,
      /field serial: integerValue must/,
    ],
    ['a value that does not fit', documentOf({ full_name: int(1) }), DecodeError, /name: expected a string/],
  ])('hydrate refuses %s', async (_, source, type, message) => {
    const error = await failure(users().hydrate(source as object));
    expect([error, error.message]).toEqual([expect.any(type), expect.stringMatching(message)]);
  });
});

describe('fromEvent', () => {
  const type = (verb: string) => `google.cloud.firestore.document.v1.${verb}`;
  const update = { oldValue: ann, value: anna };
  const bytes = Buffer.from(encodeMessage('DocumentEventData', update));

  test.each([
    ['JSON', { type: type('updated'), data: update }],
    ['JSON as text', { type: type('written'), data: JSON.stringify(update) }],
    ['JSON as bytes', { type: type('updated.withAuthContext'), data: Buffer.from(JSON.stringify(update)) }],
    ['a protocol buffer', { type: type('updated'), data: bytes }],
    ['base64', { type: type('updated'), data_base64: bytes.toString('base64') }],
    ['bare data', update],
    ['bare bytes', new Uint8Array(bytes)],
  ])('reads an update from %s', async (_, event) => {
    expect(await wire.db.repository(User).fromEvent(event)).toEqual({
      kind: 'updated',
      before: expect.objectContaining({ id: 'ann', name: 'Ann' }),
      after: expect.objectContaining({ id: 'ann', name: 'Anna', loaded: true }),
      changes: { added: [], updated: [{ path: 'name', old: 'Ann', new: 'Anna' }], removed: [] },
      params: { teamId: 'red' },
    });
    expect(wire.requests).toEqual([]);
  });

  test('a missing side is null, and a deleted model cannot be saved', async () => {
    const created = await users().fromEvent({ data: { oldValue: {}, value: ann } });
    const deleted = await users().fromEvent({ data: { oldValue: ann, value: null } });
    expect([created, deleted]).toMatchObject([
      { kind: 'created', before: null, changes: { added: [{ path: 'name', new: 'Ann' }] } },
      { kind: 'deleted', after: null, changes: { removed: [{ path: 'name', old: 'Ann' }] } },
    ]);
    await expect(users().save(deleted.before!)).rejects.toThrow(NotFoundError);
  });

  test('`after` can be saved', async () => {
    const value = JSON.parse(users().dehydrate(await users().create({ id: 'ann', name: 'Ann' })));
    const { after } = await wire.db.repository(User).fromEvent({ data: { value } });
    after!.secret = 's';
    await wire.db.repository(User).save(after!);
    expect(await users().getOrFail('ann')).toMatchObject({ name: 'Ann', secret: 's' });
  });

  test.each([
    ['no data', { type: type('written'), data: undefined }, /has no data/],
    ['two empty sides', { data: { value: {}, oldValue: {} } }, /has no data/],
    [
      "another service's event",
      { type: 'google.cloud.pubsub.topic.v1.messagePublished', data: { message: {} } },
      /not a Firestore trigger/,
    ],
    ['nothing', undefined, /has no data/],
    ['an update that lost a side', { type: type('updated'), data: { value: ann } }, /type says "updated"/],
    ['bytes that are cut', { data: bytes.subarray(0, 30) }, /neither JSON nor a protocol buffer/],
    ['two documents', { data: { oldValue: ann, value: documentOf({}, 'teams/red/users/bob') } }, /different documents/],
    ['another path', { data: { value: documentOf({}, 'books/a') } }, /books\/a is a document of another collection/],
  ])('refuses %s', async (_, event, message) => {
    await expect(users().fromEvent(event as object)).rejects.toThrow(message);
  });

  test("a subclass's repository does not take another subclass for a missing side", async () => {
    @Collection('pets')
    @Discriminator('kind', () => ({ cat: Cat, dog: Dog }))
    class Pet extends Model {}
    class Cat extends Pet {}
    class Dog extends Pet {}
    const value = documentOf({ kind: str('cat') }, 'pets/a');
    expect((await wire.db.repository(Pet).fromEvent({ value })).after).toBeInstanceOf(Cat);
    await expect(wire.db.repository(Dog).fromEvent({ value })).rejects.toThrow(/repository of their base class/);
    expect(await wire.db.repository(Dog).hydrate(value)).toBeNull();
  });

  const events = join(__dirname, '../../../../shared/events');
  (existsSync(events) ? test : test.skip)("reads Google's sample payloads", async () => {
    const collection = wire.connect({ projectId: 'project-id' }).collection('gcf-test');
    const read = (name: string) =>
      collection.fromEvent({ data: readFileSync(join(events, `DocumentEventData-${name}.json`)) });
    expect(await read('simple')).toMatchObject({
      ...{ kind: 'updated', params: {}, after: { data: { 'another test': 'asd', count: 4 } } },
      changes: { added: [], updated: [{ path: 'count', old: 3, new: 4 }], removed: [] },
    });
    expect((await read('complex')).after!.data).toMatchObject({
      ...{ arrayValue: [1, 2], doubleValue: 5.5, nullValue: null, mapValue: { field2: ['x', 1] } },
      ...{ geoPointValue: new GeoPoint(51.4543, -0.9781), referenceValue: { path: 'foo/bar/baz/qux' } },
    });
  });
});
