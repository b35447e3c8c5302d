import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Param,
  Patch,
  Post,
  ValidationPipe,
  type ValidationPipeOptions,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { Exclude } from 'class-transformer';
import { Allow, IsOptional, Length, ValidateNested } from 'class-validator';
import {
  Collection,
  DocumentId,
  Field,
  Firestore,
  GeoPoint,
  mapOf,
  Model,
  recordOf,
  Ref,
  Repository,
  ServerTimestamp,
  setOf,
  Timestamp,
  Vector,
} from 'kindling-odm';
import { FirestoreExceptionFilter, FirestoreModule, InjectRepository } from 'kindling-odm/nest';
import { useApps } from './support/app';

@Collection('authors')
class Author extends Model {
  @DocumentId() id!: string;
  @Field() name!: string;
  @Field() @Exclude({ toPlainOnly: true }) password!: string;
}

class Tag {
  @Field() @Length(1, 5) label!: string;
  @Field({ optional: true }) @Exclude({ toPlainOnly: true }) note?: string;
}

@Collection('books')
class Book extends Model {
  @DocumentId() id!: string;
  @Field() @Length(1, 20) title!: string;
  @Field({ type: () => [Tag] }) @ValidateNested() tags: Tag[] = [];
  @Field({ optional: true }) genre?: Tag;
  @Field({ optional: true, type: () => recordOf(Tag) }) shelves?: Record<string, Tag>;
  @Field({ optional: true }) @Allow() published?: Date;
  @Field({ optional: true }) scanned?: Timestamp;
  @Field({ optional: true }) place?: GeoPoint;
  @Field({ optional: true }) words?: bigint;
  @Field({ optional: true }) cover?: Uint8Array;
  @Field({ optional: true }) site?: URL;
  @Field({ optional: true }) embedding?: Vector;
  @Field({ optional: true, type: () => setOf(String) }) languages?: Set<string>;
  @Field({ optional: true, type: () => mapOf(Date) }) editions?: Map<string, Date>;
  @Field({ optional: true, ref: () => Author }) author?: Ref<Author>;
  @ServerTimestamp() createdAt?: Date;
}

class BookChanges {
  @IsOptional() @Length(1, 20) title?: string;
}

@Controller('books')
class Books {
  static received: unknown;
  constructor(@InjectRepository(Book) private readonly books: Repository<Book>) {}

  @Post() add(@Body() book: Book) {
    Books.received = book;
    return this.books.save(book);
  }
  @Get() list() {
    return this.books.page({ size: 5, populate: ['author'] });
  }
  @Get(':id') one(@Param('id') id: string) {
    return this.books.getOrFail(id);
  }
  @Get(':id/loose') async loose(@Param('id') id: string) {
    const { $meta, author, embedding, place } = await this.books.getOrFail(id, { populate: ['author'] });
    return { $meta, author, embedding, place, self: this.books.ref(id) };
  }
  @Patch(':id') change(@Param('id') id: string, @Body() changes: BookChanges) {
    return this.books.modify(id, (book) => book.$assign(changes));
  }
}

const start = useApps();
const startShop = (pipe: ValidationPipeOptions = {}, serialized = false) =>
  start(
    {
      imports: [FirestoreModule.forRoot({ local: true }), FirestoreModule.forFeature([Book])],
      controllers: [Books],
    },
    {
      configure(app) {
        app.useGlobalPipes(new ValidationPipe({ transform: true, ...pipe }));
        app.useGlobalFilters(new FirestoreExceptionFilter());
        if (serialized) app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector)));
      },
    },
  );

const dune = {
  id: 'dune',
  title: 'Dune',
  tags: [{ label: 'sand' }],
  genre: { label: 'sf' },
  shelves: { home: { label: 'top' } },
  published: '1965-08-01T00:00:00.000Z',
  scanned: '2030-01-01T12:00:00.000450Z',
  place: { latitude: 44, longitude: -124 },
  words: '9007199254740993',
  cover: 'AQID',
  site: 'https://example.com/dune',
  embedding: [0.5, 1],
  languages: ['en', 'fr'],
  editions: { first: '1965-08-01T00:00:00.000Z' },
  author: 'authors/herbert',
};

describe('a model as a body', () => {
  test.each([false, true])('has its declared types without @Type (implicit conversion: %s)', async (implicit) => {
    const { call } = await startShop({ transformOptions: { enableImplicitConversion: implicit } });
    expect((await call('POST', '/books', dune)).status).toBe(201);

    const book = Books.received as Book;
    expect([book, book.tags[0], book.genre, book.shelves?.home].map((part) => part?.constructor)).toEqual([
      Book,
      Tag,
      Tag,
      Tag,
    ]);
    expect(book).toMatchObject({
      published: new Date(dune.published),
      scanned: Timestamp.parse(dune.scanned),
      words: 9007199254740993n,
      languages: new Set(['en', 'fr']),
    });
    expect([...book.cover!]).toEqual([1, 2, 3]);
  });

  test.each([
    [{ tags: [{ label: 'far too long' }] }, 'tags.0.label'],
    [{ genre: { label: 'far too long' } }, 'genre.label'],
    [{ published: 'soon' }, 'published'],
    [{ scanned: 'soon' }, 'scanned'],
    [{ place: { latitude: 91, longitude: 0 } }, 'place'],
    [{ place: 'here' }, 'place'],
    [{ words: '1.5' }, 'words'],
    [{ cover: '*' }, 'cover'],
    [{ site: 'nowhere' }, 'site'],
    [{ embedding: [] }, 'embedding'],
    [{ author: 'herbert' }, 'author'],
    [{ genre: 5 }, 'genre'],
    [{ shelves: [] }, 'shelves'],
    [{ id: 'a/b' }, 'id'],
    [{ id: 5 }, 'id'],
  ])('%j is a 400 that names the place, and stores nothing', async (fault, place) => {
    const { app, call } = await startShop();
    const { status, body } = await call('POST', '/books', { title: 'Dune', ...fault });
    expect([status, String(body.message)]).toEqual([400, expect.stringContaining(place)]);
    expect(app.get(Firestore).usage().writes).toBe(0);
  });

  test("cannot set the model's own members or store unknown keys", async () => {
    const { app, call } = await startShop();
    await call('POST', '/books', {
      id: 'a',
      title: 'Dune',
      $meta: {},
      $transforms: 1,
      $changes: 1,
      toJSON: 1,
      admin: true,
    });
    const { data } = await app.get(Firestore).collection('books').getOrFail('a');
    expect(Object.keys(data).sort()).toEqual(['createdAt', 'tags', 'title']);
  });

  test('under whitelist, keeps only properties that have a rule or @Allow', async () => {
    const { call } = await startShop({ whitelist: true });
    const { body } = await call('POST', '/books', { ...dune, createdAt: dune.published });
    expect(Object.keys(body).sort()).toEqual(['createdAt', 'id', 'published', 'tags', 'title']);
    expect(body.id).not.toBe('dune');
    expect(body.createdAt).not.toBe(dune.published);
  });

  // The whitelist deletes every property that has no rule, the initialised ones included.
  test.each(['create', 'save'] as const)('under whitelist, %s stores the defaults of stripped fields', async (verb) => {
    @Collection('players')
    class Player extends Model {
      @Field() @Length(1, 20) name!: string;
      @Field({ type: () => Number }) score = 0;
    }
    const { app } = await startShop();
    const pipe = new ValidationPipe({ transform: true, whitelist: true });
    const body = await pipe.transform({ name: 'Ann', score: 99 }, { type: 'body', metatype: Player });
    const players = app.get(Firestore).repository(Player);

    expect(await players[verb](body)).toEqual({ name: 'Ann', score: 0 });
    expect(await players.count({ where: { score: 0 } })).toBe(1);
  });
});

test('a PATCH through a DTO and $assign changes only what the DTO allows', async () => {
  const { call } = await startShop({ whitelist: true });
  const { body: before } = await call('POST', '/books', dune);
  await call('PATCH', `/books/${before.id}`, { title: 'Dune II', id: 'other', tags: [] });
  await call('PATCH', `/books/${before.id}`, {});

  expect((await call('GET', `/books/${before.id}`)).body).toEqual({ ...before, title: 'Dune II' });
  expect((await call('PATCH', `/books/${before.id}`, { title: null })).status).toBe(400);
});

describe.each([false, true])('a response (ClassSerializerInterceptor: %s)', (serialized) => {
  async function stocked() {
    const shop = await startShop({}, serialized);
    const db = shop.app.get(Firestore);
    await db.repository(Author).create({ id: 'herbert', name: 'Frank', password: 'spice' });
    await shop.call('POST', '/books', { ...dune, genre: { label: 'sf', note: 'private' } });
    return { ...shop, db };
  }
  const herbert = { id: 'herbert', name: 'Frank' };
  const time = expect.stringMatching(/^\d{4}-.*Z$/);

  test('of a loaded model is the JSON that made it, less what is excluded', async () => {
    const { call } = await stocked();
    expect((await call('GET', '/books/dune')).body).toEqual({ ...dune, createdAt: time });
  });

  test('of a page shows populated references as their models would', async () => {
    const { call } = await stocked();
    expect((await call('GET', '/books')).body).toEqual({ items: [{ ...dune, author: herbert, createdAt: time }] });
  });

  test('has the same forms for values outside a model', async () => {
    const { call } = await stocked();
    expect((await call('GET', '/books/dune/loose')).body).toEqual({
      $meta: { id: 'dune', path: 'books/dune', createTime: time, updateTime: time },
      author: herbert,
      embedding: dune.embedding,
      place: dune.place,
      self: 'books/dune',
    });
  });

  test.each(['constructor', 'toJSON', 'toString', 'then'])('keeps the record key %s', async (key) => {
    const { call, db } = await stocked();
    await db.repository(Book).update('dune', { shelves: { [key]: { label: 'a', note: 'private' } } });
    const { body } = await call('GET', '/books/dune');
    expect(Object.entries(body.shelves)).toEqual([[key, { label: 'a' }]]);
  });
});
