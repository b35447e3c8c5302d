import { runNode } from './run-node';

/** What a script reports, where `one` and `other` are two copies of the package, and `db` is a client of the first. */
const withTwoCopies = (script: string) =>
  runNode(`
    const one = require('kindling-odm');
    const { startLocalFirestore } = require('kindling-odm/local');
    const file = require.resolve('kindling-odm');
    const first = require.cache[file];
    delete require.cache[file];
    const other = require('kindling-odm');
    require.cache[file] = first;

    startLocalFirestore().then(async (server) => {
      const db = new one.Firestore({ projectId: 'demo', emulatorHost: server.host });
      try {
        if (one.Timestamp === other.Timestamp) throw new Error('There is only one copy.');
        console.log(JSON.stringify(await (async () => { ${script} })()));
      } finally {
        await db.close();
        await server.stop();
      }
    });`);

const VALUES = `{
  at: new other.Timestamp(7, 1000), place: new other.GeoPoint(1, 2), vector: new other.Vector([1]), link: new other.Ref('c/b'),
}`;
const json = { at: '1970-01-01T00:00:07.000001Z', place: { latitude: 1, longitude: 2 }, vector: [1], link: 'c/b' };

test("a second copy's values, transforms and operators work in plain data", () => {
  const found = withTwoCopies(`
    const [things, values] = [db.collection('c'), ${VALUES}];
    await things.set('a', { ...values, n: other.increment(2) });
    const where = { at: other.gte(values.at), place: values.place, link: values.link };
    return (await things.find({ where, orderBy: { at: 'asc' }, startAt: [values.at] })).map(({ data }) => data);`);
  expect(found).toEqual([{ ...json, n: 2 }]);
});

test.each(['one', 'other'])('and in fields that are declared with the classes of %s', (copy) => {
  const result = withTwoCopies(`
    class Thing extends one.Model {}
    const types = { at: 'Timestamp', place: 'GeoPoint', vector: 'Vector', link: 'Ref' };
    for (const [key, name] of Object.entries(types)) one.Field({ type: () => ${copy}[name] })(Thing.prototype, key);
    one.Field({ type: () => other.setOf(other.Double) })(Thing.prototype, 'sizes');
    one.Collection('c')(Thing);
    const things = db.repository(Thing);
    await things.set('a', { ...${VALUES}, sizes: [1] });
    const thing = await things.getOrFail('a');
    return [thing, Object.entries(types).every(([key, name]) => thing[key] instanceof ${copy}[name])];`);
  expect(result).toEqual([{ ...json, sizes: [1] }, true]);
});

test('a nested class of a second copy is refused by an error that says so', () => {
  const message = withTwoCopies(`
    class Tag {}
    other.Field({ type: () => String })(Tag.prototype, 'label');
    class Thing extends one.Model {}
    one.Field({ type: () => [Tag] })(Thing.prototype, 'tags');
    try { db.repository(Thing); } catch (error) { return error.message; }`);
  expect(message).toMatch(/Thing\.tags: Tag comes from a second copy of kindling-odm/);
});
