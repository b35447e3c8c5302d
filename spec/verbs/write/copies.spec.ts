import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import {
  BeforeSave,
  Collection,
  DocumentId,
  Field,
  GeoPoint,
  Model,
  NotFoundError,
  Ref,
  Timestamp,
  Vector,
  increment,
  mapOf,
  setOf,
} from 'kindling-odm';
import { cloneDeep } from 'lodash';
import { useDatabase } from '../../support/database';
import { Book, Counter, Shelf, red } from '../../support/models';

const context = useDatabase();
const books = () => context.repository(Book);
const stored = async (id = 'a') => (await context.raw().getOrFail(id)).data;

describe('a deleted model', () => {
  test.each([false, true])('cannot be saved, changed or not (optimistic: %s)', async (optimistic) => {
    @Collection('c', { optimistic })
    class Item extends Counter {}
    const items = context.repository(Item);
    const item = await items.create({ id: 'a' });
    await items.delete(item);
    await expect(items.save(item)).rejects.toThrow(NotFoundError);
    await expect(items.commit(item.$assign({ count: 1 }))).rejects.toThrow(NotFoundError);
    await expect(items.saveMany([item])).rejects.toMatchObject({ failures: [{ error: expect.any(NotFoundError) }] });
    expect(await items.exists('a')).toBe(false);
  });

  test('fails the batch that saves it again, after which it is as it was', async () => {
    const book = await books().create({ id: 'a', title: 'Dune' });
    const batch = context.db.batch(async (unit) => {
      await books().in(unit).delete(book);
      await books().in(unit).save(book);
    });
    await expect(batch).rejects.toThrow(NotFoundError);
    context.requests.length = 0;
    await books().save(book);
    expect([context.requests.length, await books().exists('a')]).toEqual([0, true]);
  });

  test('can be saved once set has brought its document back', async () => {
    const book = await books().create({ id: 'a', title: 'Dune' });
    await books().delete(book);
    await books().set('a', book);
    await books().save(book.$assign({ title: 'Back' }));
    expect((await stored()).title).toBe('Back');
  });
});

test.each<[string, (book: Book) => Book]>([
  ["lodash's cloneDeep", cloneDeep],
  ['Object.create', (book) => Object.assign(Object.create(Book.prototype), book)],
])('a copy by %s is a new, unsaved model', async (_, copyOf) => {
  const book = await books().create({
    id: 'a',
    title: 'Dune',
    tags: [{ title: 'sf', color: red }],
    dueAt: new Date(5),
  });
  book.$transforms.set('pages', increment(1));
  const copy = copyOf(book);
  expect([JSON.stringify(copy), copy.$meta]).toEqual([JSON.stringify(book), undefined]);
  await books().save(Object.assign(copy, { id: 'b' }));
  await books().save(copy.$assign({ pages: 7 }));
  expect(await stored('b')).toEqual({ ...(await stored('a')), number_of_pages: 7 });
  expect([book.$meta?.id, copy.$meta?.id]).toEqual(['a', 'b']);
});

test('a deep copy holds every type of value, and shares none with its original', async () => {
  @Collection('c')
  class Mixed extends Model {
    @DocumentId() id!: string;
    @Field() at: Timestamp = new Timestamp(5, 1000);
    @Field() spot: GeoPoint = new GeoPoint(1, 2);
    @Field() vector: Vector = new Vector([1, 2]);
    @Field({ ref: () => Book }) book: Ref<Book> = new Ref('books/dune');
    @Field() bytes: Buffer = Buffer.from('ab');
    @Field({ type: () => setOf(String) }) marks = new Set(['a']);
    @Field({ type: () => mapOf(Shelf) }) shelves = new Map([['a', Object.assign(new Shelf(), { row: 1 })]]);
  }
  const repository = context.repository(Mixed);
  await repository.create({ id: 'a' });
  const original = await repository.getOrFail('a');
  const copy = cloneDeep(original);
  expect(JSON.stringify(copy)).toBe(JSON.stringify(original));
  await repository.save(Object.assign(copy, { id: 'b' }));
  expect(await stored('b')).toEqual(await stored('a'));
  copy.shelves.get('a')!.row++;
  expect([copy.$changes().updated.length, original.$changes().updated.length]).toEqual([1, 0]);
});

describe("the caller's data", () => {
  @Collection('c')
  class Loose extends Model {
    @DocumentId() id!: string;
    @Field() meta: any;
    @Field() shelf!: Shelf;
    @Field() at!: Date;
    @BeforeSave() count() {
      this.meta.saves++;
      this.shelf.row++;
    }
  }
  const input = () => ({
    meta: { saves: 0, views: 1, list: [{ n: 1 }] },
    shelf: Object.assign(new Shelf(), { row: 1 }),
    at: new Date(0),
  });

  test('is not changed by edits, transforms or hooks after create', async () => {
    const given = input();
    const model = await context.repository(Loose).create(given);
    model.meta.list[0].n = 2;
    model.at.setTime(5);
    model.$transforms.set('meta.views' as never, increment(1) as never);
    model.$transforms.set('shelf.row', increment(1));
    await context.repository(Loose).save(model);
    expect([given, model.meta.views]).toEqual([input(), 2]);
  });

  test('is not changed by the hooks of set', async () => {
    const given = input();
    await context.repository(Loose).set('a', given);
    await context.repository(Loose).set('a', given);
    expect(given).toEqual(input());
    expect(await stored()).toMatchObject({ meta: { saves: 1 }, shelf: { row_no: 2 } });
  });
});

describe('a second copy of the package', () => {
  let other: typeof import('kindling-odm');
  beforeAll(() => jest.isolateModules(() => void (other = require('kindling-odm'))));
  const SECOND_COPY = /Foreign comes from a second copy of kindling-odm/;

  test('is named where its models are used', async () => {
    @other.Collection('c')
    class Foreign extends other.Model {
      @other.Field() title: string = 'default';
    }
    expect(() => context.db.repository(Foreign)).toThrow(SECOND_COPY);
    const model = new Foreign() as never;
    await expect(books().save(model)).rejects.toThrow(SECOND_COPY);
    await expect(books().set('a', model)).rejects.toThrow(SECOND_COPY);
    await expect(books().update('a', model)).rejects.toThrow(SECOND_COPY);
    await expect(books().delete(model)).rejects.toThrow(SECOND_COPY);
  });

  test("is named where its decorators are on this copy's Model", () => {
    @Collection('c')
    class Foreign extends Model {
      @other.Field() title!: string;
    }
    expect(() => context.db.repository(Foreign)).toThrow(SECOND_COPY);
  });

  test('gives times that work as ifUpdateTime', async () => {
    const { updateTime } = await context.raw().set('a', { n: 1 });
    const ifUpdateTime = new other.Timestamp(updateTime.seconds, updateTime.nanoseconds);
    expect(ifUpdateTime).not.toBeInstanceOf(Timestamp);
    await context.raw().update('a', { n: 2 }, { ifUpdateTime });
    expect(await stored()).toEqual({ n: 2 });
  });
});

test('modify does not rewrite what a converter encrypts with a new nonce, unless it was edited', async () => {
  const key = randomBytes(16);
  const secrets = context.raw().withConverter<{ name: string; pin: string }, any>({
    toFirestore({ name, pin }: any) {
      const nonce = randomBytes(16);
      return { name, nonce, pin: createCipheriv('aes-128-ctr', key, nonce).update(pin), tag: randomBytes(8) };
    },
    fromFirestore(snapshot) {
      const { name, nonce, pin } = snapshot.data();
      return { name, pin: createDecipheriv('aes-128-ctr', key, nonce).update(pin).toString() };
    },
  });
  const lastMask = () => context.writes().at(-1).updateMask.fieldPaths.toSorted();
  await secrets.set('a', { name: 'Ann', pin: '12345678' });
  await secrets.modify('a', (data) => (data.name = 'Bo'));
  expect(lastMask()).toEqual(['name', 'tag']);
  await secrets.modify('a', (data) => (data.pin = '87654321'));
  expect(lastMask()).toEqual(['nonce', 'pin', 'tag']);
  expect((await secrets.getOrFail('a')).data).toEqual({ name: 'Bo', pin: '87654321' });
});

test('modify refuses a callback that returns its edit, and allows any other result', async () => {
  @Collection('c')
  class Stock extends Model {
    @Field() name: string = 'nails';
    @Field() count: number = 1;
  }
  const stocks = context.repository(Stock);
  await stocks.set('a', {});
  await expect(stocks.modify('a', ({ count }) => ({ count: count + 1 }))).rejects.toThrow(/in place/);
  await expect(stocks.modify('a', (stock) => cloneDeep(stock).$assign({ count: 2 }))).rejects.toThrow(/in place/);
  await stocks.modify('a', ({ count }) => ({ count }));
  await stocks.modify('a', () => ({ skipped: true }));
  await stocks.modify('a', () => stocks.create({ count: 2 }));
  expect((await stocks.getOrFail('a')).count).toBe(1);
});

describe('set of a model onto its own document', () => {
  test.each([false, true])('is what its next save compares with (optimistic: %s)', async (optimistic) => {
    @Collection('c', { optimistic })
    class Item extends Counter {}
    const items = context.repository(Item);
    const item = await items.create({ id: 'a', count: 1 });
    await items.set('a', item.$assign({ count: 2 }));
    await items.save(item.$assign({ count: 1 }));
    expect((await stored()).count).toBe(1);
  });

  test('counts within a batch, and not once that has failed', async () => {
    const counters = context.repository(Counter);
    const counter = await counters.create({ id: 'a', count: 1 });
    await context.db.batch(async (batch) => {
      await counters.in(batch).set('a', counter.$assign({ count: 2 }));
      await counters.in(batch).save(counter.$assign({ count: 1 }));
    });
    expect((await stored()).count).toBe(1);

    const failing = context.db.batch(async (batch) => {
      await counters.in(batch).set('a', counter.$assign({ count: 3 }));
      await counters.in(batch).update('missing', { count: 1 });
    });
    await expect(failing).rejects.toThrow(NotFoundError);
    await counters.save(counter);
    expect((await stored()).count).toBe(3);
  });
});
