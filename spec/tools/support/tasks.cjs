// A user's script, on the built package. With STALL_AT, its migration hangs at that id, and first stores a sign of it.
const { once } = require('node:events');
const { Collection, Field, Firestore, Model } = require('kindling-odm');
const { defineMigration, runCommand } = require('kindling-odm/tools');

class Book extends Model {}
Field({ type: () => Number })(Book.prototype, 'n');
Collection('books')(Book);

const db = new Firestore();
const count = defineMigration({
  name: 'count',
  collection: 'books',
  async up(data, { id }) {
    data.n ??= 0;
    data.n++;
    if (id !== process.env.STALL_AT) return;
    const timer = setInterval(() => {}, 1000);
    await Promise.all([once(process, 'SIGINT'), db.collection('signs').set('stalled', {})]);
    clearInterval(timer);
  },
});

runCommand({ db, models: { Book, PAGE_SIZE: 20 }, migrations: [count] });
