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
import { useDatabase } from '../support/database';
import { Book, Counter } from '../support/models';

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
