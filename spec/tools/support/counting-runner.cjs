// Adds 1 to every book's counter, and to a total, with the built package.
const { Firestore, increment } = require('kindling-odm');
const { defineMigration, migrate } = require('kindling-odm/tools');

const [projectId, emulatorHost] = process.argv.slice(2);
const db = new Firestore({ projectId, emulatorHost });
const count = defineMigration({
  name: 'count',
  collection: 'books',
  async up(data, { batch }) {
    data.n++;
    await db
      .collection('totals')
      .in(batch)
      .set('all', { n: increment(1) }, { merge: true });
  },
});

migrate(db, [count], { leaseMs: 500 }).then(() => process.disconnect());
