import {
  DOCUMENT_ID,
  and,
  between,
  contains,
  containsAny,
  fieldPath,
  gt,
  gte,
  increment,
  ne,
  noneOf,
  oneOf,
  or,
  type FindOptions,
  type Where,
} from 'kindling-odm';
import { Author, Book, Status, book, books, db, hasType, key } from './fixtures';

export async function paths() {
  await books.find({
    where: { title: 'a', 'shelf.spot.x': 1, 'scores.ann': gt(1), 'byName.k.title': 'a', 'extra.any.depth': 1 },
  });
  await books.find({
    where: { id: oneOf(['a']), [DOCUMENT_ID]: books.ref('a') },
    orderBy: [{ 'shelf.row': 'desc' }, { id: 'asc' }],
  });
  await books.find({ where: { [fieldPath('scores', key)]: 1, [fieldPath('scores', 'a.b')]: gt(1), title: 'a' } });
  await books.find({
    where: { [`scores.${key}`]: 1 },
    orderBy: { [fieldPath('scores', key)]: 'asc' },
    startAfter: book,
  });
  // @ts-expect-error a misspelt path
  await books.find({ where: { titel: 'a' } });
  // @ts-expect-error a misspelt path beside a right one
  await books.find({ where: { pages: 1, 'shelf.rwo': 1 } });
  // @ts-expect-error a method
  await books.find({ where: { describe: 'a' } });
  // @ts-expect-error Model's own member
  await books.find({ where: { '$meta.id': 'a' } });
  // @ts-expect-error into an array
  await books.find({ where: { 'tags.title': 'a' } });
  // @ts-expect-error a wrong value beside a computed key
  await books.find({ where: { [fieldPath('scores', key)]: 1, title: 1 } });
  // @ts-expect-error a misspelt order
  await books.find({ orderBy: { pagse: 'asc' } });
  // @ts-expect-error a wrong direction
  await books.find({ orderBy: { pages: 'up' } });
}

export async function operators() {
  await books.find({
    where: {
      pages: between(1, 2),
      status: ne(Status.Draft),
      format: oneOf(['paper', 'audio']),
      subtitle: null,
      isbn: ne(null),
    },
  });
  await books.find({
    where: {
      tags: contains({ title: 'a' }),
      words: containsAny(['a']),
      createdAt: gte(new Date()),
      author: db.repository(Author).ref('a'),
    },
  });
  await books.find({ where: or({ format: 'paper' }, and({ pages: gt(1) }, { title: noneOf(['a']) })) });
  const apart = or({ pages: 1 }, { title: 'a' });
  const typed: Where<Book> = { pages: 1 };
  const options: FindOptions<Book> = { where: and(typed, apart), limit: 1 };
  hasType<Book[]>()(await books.find(options));
  // @ts-expect-error a value of another type
  await books.find({ where: { pages: '1' } });
  // @ts-expect-error an operand of another type
  await books.find({ where: { pages: gt('1') } });
  // @ts-expect-error a stranger to a union
  await books.find({ where: { format: oneOf(['paper', 'stone']) } });
  // @ts-expect-error a record's value
  await books.find({ where: { 'scores.ann': 'high' } });
  // @ts-expect-error a field of a record's value
  await books.find({ where: { 'byName.k.title': 1 } });
  // @ts-expect-error contains on what is no array
  await books.find({ where: { title: contains('a') } });
  // @ts-expect-error an element of another type
  await books.find({ where: { words: contains(1) } });
  // @ts-expect-error null in a required field
  await books.find({ where: { title: null } });
  // @ts-expect-error a transform
  await books.find({ where: { pages: increment(1) } });
  // @ts-expect-error a misspelt path inside or
  await books.find({ where: or({ pages: 1 }, { pages: 2, titel: 'a' }) });
  // @ts-expect-error a wrong value inside a nested and
  await books.find({ where: or({ pages: 1 }, and({ title: 1 })) });
}

export async function results() {
  hasType<Book | null>()(await books.get('a', { cache: true, populate: ['author'] }));
  const [part] = await books.find({ select: ['title', 'shelf.row'] });
  hasType<string>()(part.title);
  hasType<string>()(part.id);
  hasType<number | undefined>()(part.shelf?.row);
  hasType<typeof part>()(await books.save(part));
  // @ts-expect-error not selected
  void part.pages;
  // @ts-expect-error not selected, further down
  void part.shelf?.spot;
  // @ts-expect-error a part is not a whole
  void (part satisfies Book);
  // @ts-expect-error a part of another model
  await db.repository(Author).save(part);
  // @ts-expect-error a misspelt selection
  await books.find({ select: ['titel'] });
  // @ts-expect-error not a reference
  await books.find({ populate: ['title'] });

  const figures = await books.aggregate({ count: true, sum: ['pages', 'sold'], average: ['shelf.row'] });
  hasType<[number, number, bigint, number | null]>()([
    figures.count,
    figures.sum.pages,
    figures.sum.sold,
    figures.average['shelf.row'],
  ] satisfies [unknown, unknown, unknown, unknown]);
  // @ts-expect-error not asked for
  void (await books.aggregate({ sum: ['pages'] })).count;
  // @ts-expect-error not a number
  await books.aggregate({ sum: ['title'] });
  await books.nearest({ field: 'embedding', vector: [1], distance: 'cosine', limit: 1 });
  // @ts-expect-error not a vector
  await books.nearest({ field: 'title', vector: [1], distance: 'cosine', limit: 1 });
  for await (const { models } of books.listen({ where: { pages: gt(1) } })) hasType<Book[]>()(models);
}
