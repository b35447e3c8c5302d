import { increment, serverTimestamp } from 'kindling-odm';
import { runSample } from '../connect';
import { collectionsOf } from './collections';

runSample(async (db) => {
  const { users, posts, comments } = collectionsOf(db);
  const user = await users.create({ name: 'First user' });
  try {
    console.log(`${user.data.name} has the role "${user.data.role}", which the schema supplies.`);
    for (const title of ['Hello', 'Second thoughts']) {
      await posts(user.id).create({ title, published: true, likes: 0, createdAt: serverTimestamp() }, { id: title });
    }
    await posts(user.id).update('Second thoughts', { likes: increment(3) });
    await comments(user.id, 'Hello').create({ text: 'Welcome!' });

    // In a real project this query needs a composite index, which its error offers to create.
    for (const { id, data } of await posts(user.id).find({ where: { published: true }, orderBy: { likes: 'desc' } })) {
      console.log(`${data.title}: ${data.likes} likes, ${await comments(user.id, id).count()} comments`);
    }
  } finally {
    const { succeeded } = await db.deleteRecursive(user.path);
    console.log(`Deleted ${succeeded} documents.`);
  }
});
