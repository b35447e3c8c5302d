// What each runtime must manage. It returns what it saw, for the test to judge.
import { MinLength } from 'class-validator';
import { Collection, DocumentId, Field, Firestore, increment, Model } from 'kindling-odm';

class Book extends Model {}
DocumentId()(Book.prototype, 'id');
Field({ type: () => String })(Book.prototype, 'title');
MinLength(1)(Book.prototype, 'title');
Field({ type: () => Number })(Book.prototype, 'stock');
Collection('books')(Book);

const nameOf = (error) => error.name;

export async function scenario({ endpoint, credentials }) {
  const db = new Firestore({ endpoint, credentials });
  const books = db.repository(Book);
  const seen = {};

  const book = await books.create({ title: 'Dune é😀', stock: 1 });
  book.stock = 2;
  await books.save(book);
  seen.found = (await books.find({ where: { stock: 2 } })).map(({ title }) => title);
  seen.invalid = await books.create({ title: '', stock: 0 }).catch(nameOf);

  await db.transaction(async (tx) => {
    const held = await books.in(tx).getOrFail(book.id);
    held.stock += 10;
    await books.in(tx).save(held);
  });

  seen.pushed = [];
  for await (const { models } of books.listen()) {
    if (seen.pushed.push(models[0].stock) === 2) break;
    await books.update(book.id, { stock: 20 });
  }

  // The test's proxy drops the answer to an increment. A runtime that resent the request would count twice.
  seen.lostAnswer = await books.update(book.id, { stock: increment(1) }).catch(nameOf);
  seen.stock = (await books.getOrFail(book.id)).stock;

  const rows = db.collection('rows');
  await rows.saveMany(Array.from({ length: 300 }, (_, n) => ({ data: { n, text: 'x'.repeat(500) } })));
  seen.streamed = 0;
  for await (const { data } of rows.stream()) seen.streamed += data.text.length / 500;
  const { next } = await rows.page({ size: 299 });
  seen.lastPage = (await rows.page({ size: 299, after: next })).items.length;

  await db.close();
  return seen;
}
