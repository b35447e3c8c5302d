import {
  Collection,
  ConflictError,
  Discriminator,
  Field,
  Model,
  defineCodec,
  deleteField,
  enumOf,
  increment,
  recordOf,
  setOf,
} from 'kindling-odm';
import { useDatabase } from '../../support/database';
import { Book, Counter } from '../../support/models';

// What a save must keep, where the stored form and the model differ in more than the user's edit.

const context = useDatabase();
const stored = async () => (await context.raw().getOrFail('a')).data;

const metres = {
  encode: (value: number) => ({ unit: 'm', value }),
  decode: ({ unit, value }) => (unit === 'cm' ? value / 100 : value),
};
const role = enumOf(['admin', 'user', 'other'], { fallback: 'other' });

class Size {
  @Field() w: number = 0;
  @Field() h: number = 0;
  @Field({ codec: role, optional: true }) owner?: string;
}

@Collection('c')
class Item extends Model {
  @Field({ codec: defineCodec<number, any>(metres), optional: true }) length?: number;
  @Field() size: Size = new Size();
  @Field({ type: () => [Size] }) sizes: Size[] = [];
  @Field({ type: () => recordOf(Number) }) scores: Record<string, number> = {};
  @Field({ type: () => setOf(role) }) roles = new Set<string>();
}

const items = () => context.repository(Item);

async function load(data: object) {
  await context.raw().set('a', data);
  return items().getOrFail('a');
}

test("a codec's old form is not mixed with its new one, though its unknown keys stay where they can", async () => {
  await items().save((await load({ length: { unit: 'cm', value: 100 } })).$assign({ length: 2 }));
  expect(await stored()).toEqual({ length: { unit: 'm', value: 2 } });
  await items().save((await load({ length: { unit: 'm', value: 1, by: 'x' } })).$assign({ length: 2 }));
  expect(await stored()).toEqual({ length: { unit: 'm', value: 2, by: 'x' } });
});

test("nor is a converter's, in modify", async () => {
  await context.raw().set('a', { unit: 'cm', value: 100, by: 'x' });
  const lengths = context.raw().withConverter<{ m: number }, any>({
    toFirestore: ({ m }) => metres.encode(m as number),
    fromFirestore: (snapshot) => ({ m: metres.decode(snapshot.data()) }),
  });
  await lengths.modify('a', (length) => (length.m = 2));
  expect(await stored()).toEqual({ unit: 'm', value: 2, by: 'x' });
});

test.each([{}, { size: null, scores: null }])(
  'two writers both keep their edits inside defaults, over %j',
  async (data) => {
    const [one, two] = [await load(data), await items().getOrFail('a')];
    [one.size.w, one.scores.a, two.size.h, two.scores.b] = [5, 1, 7, 2];
    await items().save(one);
    await items().save(two);
    expect(await stored()).toEqual({ size: { w: 5, h: 7 }, scores: { a: 1, b: 2 } });
  },
);

test('a listener brings a remote edit into a default that has a pending one', async () => {
  const item = await load({});
  item.size.w = 5;
  await items().update('a', { 'size.h': 7 });
  for await (const { model } of items().listenTo(item)) if (model) break;
  await items().save(item);
  expect([item.size.h, await stored()]).toEqual([7, { size: { w: 5, h: 7 } }]);
});

test('a listener does not lift the guard of an optimistic model over an edit that hides a change', async () => {
  @Collection('c', { optimistic: true })
  class Guarded extends Counter {}
  const guarded = context.repository(Guarded);
  const counter = await guarded.create({ id: 'a' });
  const catchUp = async (patch) => {
    await context.raw().update('a', patch);
    for await (const { model } of guarded.listenTo(counter)) if (model) break;
  };
  counter.count = 1;
  await catchUp({ other: 1 });
  await guarded.save(counter);
  counter.count = 2;
  await catchUp({ count: 100 });
  await expect(guarded.save(counter)).rejects.toThrow(ConflictError);
  await guarded.save((await guarded.reload(counter)).$assign({ count: 101 }));
});

test('a Set keeps every stored element that reads as one of its members', async () => {
  const item = await load({ roles: ['x', 'admin', 'y', 'admin'] });
  expect(item.$changes().updated).toEqual([]);
  item.roles.add('user').delete('admin');
  await items().save(item);
  expect(await stored()).toEqual({ roles: ['x', 'y', 'user'] });
});

test('an element that was saved does not go back to what it was first read from', async () => {
  const item = await load({ sizes: [{ owner: 'banned' }] });
  for (const edit of [
    { owner: 'admin', w: 2 },
    { owner: 'other', w: 0 },
  ]) {
    Object.assign(item.sizes[0], edit);
    await items().save(item);
  }
  expect(await stored()).toEqual({ sizes: [{ owner: 'other', w: 0 }] });
});

test('a partial model adds to a map of which it read nothing, and invents no values in it', async () => {
  await load({ scores: { ann: 1 }, size: { w: 5, h: 40 } });
  const [part]: any[] = await items().find({ select: ['scores.cy'] });
  part.scores = { ...part.scores, cy: 3 };
  part.$transforms.set('size.w', increment(1));
  await items().save(part);
  expect([part.toJSON(), await stored()]).toEqual([
    { scores: { cy: 3 }, size: { w: 6 } },
    { scores: { ann: 1, cy: 3 }, size: { w: 6, h: 40 } },
  ]);
});

test("a transform's result reaches a frozen value through a copy", async () => {
  const item = await load({ scores: { a: 1 } });
  item.scores = Object.freeze({ ...item.scores, b: 1 });
  item.$transforms.set('scores.a', increment(1));
  await items().save(item);
  expect([item.scores, item.$changes().updated]).toEqual([{ a: 2, b: 1 }, []]);
});

test('a queued deletion is sent, once, even where the model saw no such field', async () => {
  const books = context.repository(Book);
  const book = await books.create({ id: 'a', title: 't' });
  await books.update('a', { isbn: 'theirs' });
  book.$transforms.set('isbn', deleteField());
  await books.save(book);
  expect((await stored()).isbn).toBeUndefined();
  await books.save(book.$assign({ isbn: 'mine' }));
  expect((await stored()).isbn).toBe('mine');
});

test('a merge goes into nested instances, and a copy writes what the model knows', async () => {
  class SizeDto {
    h = 2;
  }
  const item = await load({ size: { w: 1, unknown: 1 }, sizes: [{ w: 1, unknown: 1 }] });
  await items().set('a', { size: new SizeDto() }, { merge: true });
  expect((await stored()).size).toEqual({ w: 1, h: 2, unknown: 1 });
  await items().set('a', item);
  expect(await stored()).toEqual({ size: { w: 1, h: 0 }, sizes: [{ w: 1, h: 0 }], scores: {}, roles: [] });
});

test('a base repository refuses a path that its subclasses store in different ways', async () => {
  @Collection('c')
  @Discriminator('kind', () => ({ cat: Cat, dog: Dog }))
  class Pet extends Model {
    @Field() name: string = '';
    @Field({ type: () => [Size] }) sizes: Size[] = [];
  }
  class Cat extends Pet {}
  class Dog extends Pet {
    @Field('dog_name') override name: string = '';
  }
  await context.repository(Dog).set('a', {});
  await expect(context.repository(Pet).update('a', { name: 'Rex' })).rejects.toThrow(/different ways/);
  await context.repository(Pet).update('a', { sizes: [] });
  await context.repository(Dog).update('a', { name: 'Rex' });
  expect(await stored()).toEqual({ kind: 'dog', dog_name: 'Rex', sizes: [] });
});

test('removing one unknown enum value from an array leaves the other', async () => {
  @Collection('c')
  class Listed extends Model {
    @Field({ type: () => [role] }) roles!: string[];
  }
  await context.raw().set('a', { roles: ['x', 'admin', 'y'] });
  await context.repository(Listed).modify('a', ({ roles }) => roles.shift());
  expect(await stored()).toEqual({ roles: ['admin', 'y'] });
});

test('a transform inside a default that is not stored keeps the rest of that default', async () => {
  class Price {
    @Field() currency!: string;
    @Field() amount!: number;
  }
  @Collection('c')
  class Priced extends Model {
    @Field() price: Price = Object.assign(new Price(), { currency: 'EUR', amount: 0 });
    @Field({ type: () => recordOf(Number) }) limits: Record<string, number> = { a: 1, b: 2 };
    @Field() size: Size = new Size();
  }
  await context.raw().set('a', {});
  const priced = await context.repository(Priced).modify('a', ({ $transforms }) => {
    $transforms.set('price.amount', increment(1));
    $transforms.set('limits.a', deleteField());
    $transforms.set('limits.c', increment(1));
    $transforms.set('size.w', increment(1));
  });
  expect(await stored()).toEqual({ price: { currency: 'EUR', amount: 1 }, limits: { b: 2, c: 1 }, size: { w: 1 } });
  expect(priced).toEqual(await context.repository(Priced).getOrFail('a'));
  expect(priced.$changes()).toEqual({ added: [], updated: [], removed: [] });
});

test("a listener waits for a batch that holds its model's save", async () => {
  const item = await load({ length: metres.encode(1), scores: { n: 0 } });
  const told = jest.fn();
  item.$onChange((_changes, source) => told(source));
  const updates = items().listenTo(item)[Symbol.asyncIterator]();
  const witness = items().listenTo('a')[Symbol.asyncIterator]();
  await Promise.all([updates.next(), witness.next()]);
  const bump = () => context.raw().update('a', { 'scores.n': increment(1) });
  await context.db.batch(async (batch) => {
    await items()
      .in(batch)
      .save(item.$assign({ length: 2 }));
    await bump().then(() => witness.next());
    await items()
      .in(batch)
      .save(item.$assign({ length: 3 }));
    await bump();
    item.length = 1;
  });
  while (item.scores.n < 2) await updates.next();
  expect(await stored()).toEqual({ length: metres.encode(3), scores: { n: 2 } });
  expect([item.$changes().updated, told.mock.calls[0]]).toEqual([[{ path: 'length', old: 3, new: 1 }], ['commit']]);
});
