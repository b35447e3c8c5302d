import { Exclude, Transform, Type, instanceToInstance, instanceToPlain, plainToInstance } from 'class-transformer';
import {
  Collection,
  DocumentId,
  Field,
  GeoPoint,
  Model,
  PathParam,
  Ref,
  Timestamp,
  Vector,
  increment,
  mapOf,
  setOf,
} from 'kindling-odm';
import { int, list, map, str, useCannedServer } from '../support/canned';
import { Book, Shelf, Tag } from '../support/models';

const canned = useCannedServer();

test('from builds nested classes, keeps defaults and drops what is not a field', () => {
  const init = { title: 'Dune', pages: undefined, tags: [{ title: 'a', stray: 1 }], shelf: { row: 1 }, admin: true };
  const book = Book.from(init);
  expect([book.tags[0], book.shelf]).toEqual([expect.any(Tag), expect.any(Shelf)]);
  expect(JSON.parse(JSON.stringify(book))).toEqual({
    title: 'Dune',
    pages: 0,
    status: 'draft',
    tags: [{ title: 'a' }],
    scores: {},
    shelf: { row: 1 },
  });
  expect(book.tags).not.toBe(init.tags);
  expect(book.$meta).toBeUndefined();
});

test('$assign skips undefined, the id, path parameters and a forged prototype', () => {
  @Collection('a/{owner}/b')
  class Note extends Model {
    @DocumentId() id!: string;
    @PathParam() owner!: string;
    @Field() text!: string;
    @Field() tag!: Tag;
  }
  const note = Note.from({ id: 'n', owner: 'o', text: 'kept' });
  note.$assign({
    ...JSON.parse('{"id": "x", "owner": "x", "__proto__": {"hacked": 1}, "tag": {"title": "t"}}'),
    text: undefined,
  });
  expect({ ...note }).toEqual({ id: 'n', owner: 'o', text: 'kept', tag: { title: 't' } });
  expect([note, note.tag]).toEqual([expect.any(Note), expect.any(Tag)]);
});

test('a loaded model shows no tracking state', async () => {
  canned.documents['books/a'] = { title: str('Dune') };
  const book = await canned.db.repository(Book).getOrFail('a');
  book.$transforms.set('pages', increment(1));
  const twin = Book.from({ id: 'a', title: 'Dune', subtitle: null });
  expect(book).toStrictEqual(twin);
  expect(Reflect.ownKeys(book)).toEqual(Reflect.ownKeys(twin));
  expect(book.toJSON()).toEqual(twin.toJSON());
});

describe('JSON', () => {
  class Part {
    @Field() serial!: bigint;
    @Field() @Exclude() secret: string = 's';
  }
  @Collection('c')
  class Everything extends Model {
    @Field() date!: Date;
    @Field() time!: Timestamp;
    @Field() place!: GeoPoint;
    @Field() vector!: Vector;
    @Field() bytes!: Uint8Array;
    @Field() link!: Ref;
    @Field({ type: () => setOf(BigInt) }) ids!: Set<bigint>;
    @Field({ type: () => mapOf(Part) }) parts!: Map<string, Part>;
    @Field() @Transform(({ value }) => value?.getTime(), { toPlainOnly: true }) above?: Date;
    @Transform(({ value }) => value?.getTime(), { toPlainOnly: true }) @Field() below?: Date;
  }
  const values = () => ({
    date: new Date(5),
    time: new Timestamp(7, 450_000),
    place: new GeoPoint(1, 2),
    vector: new Vector([1]),
    bytes: new Uint8Array([104, 105]),
    link: new Ref('a/b'),
    ids: new Set([2n ** 60n]),
    parts: new Map([['p', { serial: 1n }]]),
  });
  const json = {
    date: '1970-01-01T00:00:00.005Z',
    time: '1970-01-01T00:00:07.000450Z',
    place: { latitude: 1, longitude: 2 },
    vector: [1],
    bytes: 'aGk=',
    link: 'a/b',
    ids: ['1152921504606846976'],
    parts: { p: { serial: '1' } },
  };

  test('is the same from JSON.stringify and from class-transformer, whose decorators apply', () => {
    const model = Everything.from({ ...values(), above: new Date(8), below: new Date(9) });
    expect(JSON.parse(JSON.stringify(model))).toEqual({ ...json, above: 8, below: 9 });
    expect(JSON.stringify(instanceToPlain(model))).toBe(JSON.stringify(model));
  });

  test.each([
    ['values', values],
    ['their JSON forms', () => json],
  ])('plainToInstance gives the declared types from %s', (_name, data) => {
    expect(plainToInstance(Everything, data())).toStrictEqual(Everything.from(values()));
  });

  test('instanceToInstance makes a deep copy', () => {
    const model = Everything.from(values());
    const copy = instanceToInstance(model);
    expect(copy).toStrictEqual(model);
    const mutable = ({ date, bytes, ids, parts }: Everything) => [date, bytes, ids, parts, parts.get('p')];
    expect(mutable(copy).filter((value) => mutable(model).includes(value))).toEqual([]);
  });

  test("@Type's own conversion of an array's elements stays", () => {
    class Query {
      @Field() @Type(() => Number) ids!: number[];
    }
    expect(plainToInstance(Query, { ids: ['1'] }).ids).toEqual([1]);
  });

  test('value types survive plainToInstance on a class that is no model', () => {
    class Dto {}
    const { time, place, vector, link } = values();
    expect({ ...plainToInstance(Dto, { time, place, vector, link }) }).toStrictEqual({ time, place, vector, link });
  });
});

describe('$changes', () => {
  test('lists what a save would send, in property names', async () => {
    canned.documents['books/a'] = {
      title: str('Dune'),
      number_of_pages: int(1),
      isbn: str('i'),
      tags: list(),
      shelf: map({ row_no: int(1) }),
    };
    const book = await canned.db.repository(Book).getOrFail('a');
    expect(book.$changes()).toEqual({ added: [], updated: [], removed: [] });
    Object.assign(book, { isbn: undefined, subtitle: 'new' });
    book.shelf!.row = 2;
    book.scores['a.b'] = 3;
    const step = increment(1);
    book.$transforms.set('pages', step);
    expect(book.$changes()).toEqual({
      added: [
        { path: 'scores.`a.b`', new: 3 },
        { path: 'subtitle', new: 'new' },
      ],
      updated: [
        { path: 'shelf.row', old: 1, new: 2 },
        { path: 'pages', old: 1, new: step },
      ],
      removed: [{ path: 'isbn', old: 'i' }],
    });
    expect(book.$transforms.delete('pages')).toBe(true);
    expect(book.$changes().updated).toHaveLength(1);
  });

  test('answers for a model that could not be saved yet', () => {
    const { added } = Book.from({ pages: 'many' as never }).$changes();
    expect(added).toContainEqual({ path: 'pages', new: 'many' });
    expect(added.map(({ path }) => path)).not.toContain('title');
  });

  test('$transforms refuses an unknown path and a plain value', () => {
    const { $transforms } = Book.from({});
    expect(() => $transforms.set('page' as never, increment(1) as never)).toThrow(/page: unknown property/);
    expect(() => $transforms.set('pages', 1 as never)).toThrow(/expected a transform/);
  });
});
