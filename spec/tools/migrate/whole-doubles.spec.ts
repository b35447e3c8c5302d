import { inspect } from 'node:util';
import { migrate } from 'kindling-odm/tools';
import { useProject } from '../support/rig';

const rig = useProject();

const double = (doubleValue) => ({ doubleValue });
const integer = (value) => ({ integerValue: String(value) });
const list = (...values) => ({ arrayValue: { values } });
const map = (fields) => ({ mapValue: { fields } });
const line = { price: double(1), quantity: integer(1) };

async function migrated(fields, up) {
  await rig.storeFields({ 'books/a': fields });
  await migrate(rig.db, [{ name: 'm', collection: 'books', up }]);
  return rig.storedFields();
}

test.each<[string, object, (data: any) => unknown, object]>([
  ['a copy', line, (d) => (d.cost = d.price), { ...line, cost: double(1) }],
  ['a copy of an equal integer', line, (d) => (d.count = d.quantity), { ...line, count: integer(1) }],
  ['a new number that equals a double', line, (d) => (d.version = 1), { ...line, version: integer(1) }],
  ['a rename', { a: double(4) }, (d) => ((d.b = d.a), delete d.a), { b: double(4) }],
  ['a new number that equals a deleted double', { a: double(4) }, (d) => ((d.b = 4), delete d.a), { b: integer(4) }],
  ['a count that reaches a double', { a: double(4), n: integer(3) }, (d) => d.n++, { a: double(4), n: integer(4) }],
  ['a renamed map', { a: map(line) }, (d) => ((d.b = d.a), delete d.a), { b: map(line) }],
  ['a copy of the document', line, (d) => (d.old = { ...d }), { ...line, old: map(line) }],
  [
    'a renamed array',
    { a: list(double(4), integer(4)) },
    (d) => ((d.b = d.a), delete d.a),
    { b: list(double(4), integer(4)) },
  ],
  [
    'an array that is shifted',
    { a: list(integer(4), double(4)) },
    (d) => d.a.unshift(7),
    { a: list(integer(7), integer(4), double(4)) },
  ],
  [
    'an array that is mapped',
    { a: list(map(line), map({ price: double(2) })) },
    (d) => (d.a = d.a.map((element) => ({ ...element, n: 3 }))),
    { a: list(map({ ...line, n: integer(3) }), map({ price: double(2), n: integer(3) })) },
  ],
  ['a computed number', { a: double(4) }, (d) => (d.a *= 100), { a: integer(400) }],
])('numbers have the right type after %s', async (_, before, up, after) => {
  expect((await migrated(before, up))['books/a']).toEqual(after);
});

test('a document that is copied through the batch keeps its types', async () => {
  const fields = { ...line, lines: list(map(line)) };
  const stored = await migrated(fields, (data, { id, batch }) => rig.db.collection('old').in(batch).set(id, data));
  expect(stored['old/a']).toEqual(fields);
});

test('the data prints as plain data, and printing it is no read', async () => {
  let printed;
  const stored = await migrated({ a: double(1), b: list(double(2)) }, (data) => {
    printed = inspect(data);
    data.version = 1;
  });
  expect(printed).toBe('{ a: 1, b: [ 2 ] }');
  expect(stored['books/a'].version).toEqual(integer(1));
});
