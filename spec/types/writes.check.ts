import {
  CURRENT_USER,
  Model,
  Repository,
  Timestamp,
  arrayUnion,
  deleteField,
  fieldPath,
  gt,
  increment,
  isTransform,
  serverTimestamp,
  type PartialWithFieldValue,
  type WithFieldValue,
} from 'kindling-odm';
import { z } from 'zod';
import { Author, Book, book, books, db, hasType, key } from './fixtures';

export async function models() {
  hasType<Book>()(Book.from({ id: CURRENT_USER, tags: [{ title: 'a' }], words: ['a'], byName: { k: { title: 'a' } } }));
  hasType<Book>()(book.$assign({ title: undefined, pages: 1, tags: [{ title: 'a' }] }));
  // @ts-expect-error not a property
  book.$assign({ titel: 'a' });
  book.$transforms.set('pages', increment(1));
  book.$transforms.set('scores.ann', increment(1));
  book.$transforms.set('tags', arrayUnion({ title: 'a' }));
  book.$transforms.set(fieldPath('scores', key), increment(1));
  void (book satisfies Model);
  // @ts-expect-error a value of another type
  Book.from({ pages: '1' });
  // @ts-expect-error not a property
  Book.from({ titel: 'a' });
  // @ts-expect-error increment on a string
  book.$transforms.set('title', increment(1));
  // @ts-expect-error a misspelt path
  book.$transforms.set('pagse', increment(1));
  // @ts-expect-error another model
  await books.save(new Author());
}

export class Shelved extends Model {
  count = 0;

  bump(): void {
    this.$transforms.set('count', increment(1));
    this.$assign({ count: 1 });
    // @ts-expect-error a misspelt path in a model's own method
    this.$transforms.set('cuont', increment(1));
    // @ts-expect-error a value of another type there
    this.$assign({ count: '1' });
  }
}

export async function patches() {
  await books.update('a', {
    pages: increment(1),
    'shelf.row': 2,
    isbn: deleteField(),
    createdAt: serverTimestamp(),
    title: undefined,
  });
  await books.update('a', {
    tags: arrayUnion({ title: 'a' }),
    'scores.ann': deleteField(),
    'byName.k.weight': increment(1),
    'byName.j': { title: 'a' },
  });
  await books.update('a', { [fieldPath('scores', key)]: increment(1), title: 'a' });
  await books.set('a', { shelf: { row: increment(1) }, scores: { ann: deleteField() } }, { merge: true });
  await books.set('a', book);
  // @ts-expect-error increment on a string
  await books.update('a', { title: increment(1) });
  // @ts-expect-error a Map is no array
  await books.update('a', { stock: arrayUnion('a') });
  await books.update('a', { 'stock.north': increment(1), words: arrayUnion('a') });
  // @ts-expect-error a Map's value
  await books.update('a', { stock: new Map([['north', 'many']]) });
  // @ts-expect-error a time in a number
  await books.update('a', { pages: serverTimestamp() });
  // @ts-expect-error an element of another type
  await books.update('a', { words: arrayUnion(1) });
  // @ts-expect-error deleting a required field
  await books.update('a', { title: deleteField() });
  // @ts-expect-error an incomplete object in place of a whole one
  await books.update('a', { shelf: { row: 1 } });
  // @ts-expect-error a misspelt path
  await books.update('a', { 'shelf.rwo': 1 });
  // @ts-expect-error an operator
  await books.update('a', { pages: gt(1) });
  // @ts-expect-error a misspelt merge field
  await books.set('a', {}, { mergeFields: ['titel'] });
}

class Books extends Repository<Book> {
  longest() {
    return this.findOne({ orderBy: { pages: 'desc' } });
  }

  rename(id: string) {
    return db.transaction(async (tx) => this.in(tx).save((await this.in(tx).getOrFail(id)).$assign({ title: 'a' })));
  }
}

export class Audited<T extends Model> extends Repository<T> {
  async first(): Promise<T | undefined> {
    return (await this.find({ limit: 1 }))[0];
  }
}

export async function units() {
  hasType<Timestamp>()((await books.update('a', { pages: 1 })).updateTime);
  await db.transaction(async (tx) => {
    const within = new Books(db, Book).with({}).in(tx);
    hasType<Book | null>()(await within.longest());
    // @ts-expect-error only the server knows it
    void (await within.update('a', { pages: 1 })).updateTime;
    // @ts-expect-error only the server knows it, in a further view too
    void (await within.with({}).set('a', book)).updateTime;
    // @ts-expect-error only the server knows it
    void (await db.collection('c').in(tx).create({})).createTime;
  });
}

export async function plainData() {
  const loose = db.collection('c');
  await loose.update('a', { 'any.path': increment(1), other: 'text' });
  await loose.find({ where: { 'any.path': gt(1) }, orderBy: { other: 'asc' }, select: ['other'] });
  await loose.set('a', { at: serverTimestamp(), nested: { n: 1 } });

  const typed = db.collection<{ n: number; at: Timestamp }>('c');
  await typed.set('a', { n: increment(1), at: new Date() });
  await typed.set('a', { n: 1 }, { merge: true });
  hasType<number>()((await typed.getOrFail('a')).data.n);
  // @ts-expect-error a whole write that lacks a field
  await typed.set('a', { n: 1 });

  const prices = loose.withConverter({
    toFirestore: ({ euros }: WithFieldValue<{ euros: number }> | PartialWithFieldValue<{ euros: number }>) => ({
      cents: isTransform(euros) || euros === undefined ? euros : euros * 100,
    }),
    fromFirestore: (snapshot: { data(): { cents: number } }) => ({ euros: snapshot.data().cents / 100 }),
  });
  hasType<number>()((await prices.getOrFail('a')).data.euros);
  await prices.update('a', { cents: increment(1) });
  // @ts-expect-error patches are in the stored type
  await prices.update('a', { euros: 1 });

  const users = loose.withSchema(z.object({ name: z.string(), role: z.string().default('guest') }));
  hasType<string>()((await users.create({ name: 'a' })).data.role);
  // @ts-expect-error the schema's input
  await users.create({ name: 1 });
}
