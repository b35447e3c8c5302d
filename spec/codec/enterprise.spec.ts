import {
  EncodeError,
  Field,
  Firestore,
  ModelError,
  QueryError,
  arrayUnion,
  contains,
  gt,
  ne,
  noneOf,
  oneOf,
  or,
  setOf,
} from 'kindling-odm';
import { failure, int, list, map, str, useCannedServer } from '../support/canned';
import { holderOf, typed } from './holder';

const canned = useCannedServer();
let enterprise: Firestore;
beforeAll(() => void (enterprise = canned.connect({ edition: 'enterprise' })));

class Cell {
  @Field() n!: number;
}

const grid = list(list(int(1), int(2)), list());
const oid = map({ __oid__: str('507f1f77bcf86cd799439011') });
const regex = map({ __regex__: map({ pattern: str('^a'), options: str('i') }) });
const VALUES: [string, object, unknown][] = [
  ['a nested array', grid, [[1, 2], []]],
  ['an object id', oid, { __oid__: '507f1f77bcf86cd799439011' }],
  ['a regular expression', regex, { __regex__: { pattern: '^a', options: 'i' } }],
  [
    'both, deeper',
    map({ in: list(map({ grid }), oid) }),
    { in: [{ grid: [[1, 2], []] }, { __oid__: '507f1f77bcf86cd799439011' }] },
  ],
];

describe.each(VALUES)('%s', (_name, stored, value) => {
  const written = () => canned.lastWrite().update.fields;
  beforeEach(() => void (canned.documents['c/a'] = { v: stored }));

  test('does not stand in the way of saving another field', async () => {
    await holderOf(canned.db, {}).modify('a', (model) => (model.title = 't'));
    expect(canned.lastWrite().updateMask.fieldPaths).toEqual(['title']);
  });

  test('is kept in an element that the model does not know it in', async () => {
    canned.documents['c/a'] = { v: list(map({ n: int(1), unknown: stored })) };
    await holderOf(canned.db, typed([Cell])).modify('a', (model) => model.v[0].n++);
    expect(written().v).toEqual(list(map({ n: int(2), unknown: stored })));
  });

  test('is kept in a copy of a model', async () => {
    const repository = holderOf(canned.db, {});
    const model = await repository.getOrFail('a');
    for (const copy of [() => repository.set('b', { ...model }), () => repository.create({ v: model.v })]) {
      await copy();
      expect(written().v).toEqual(stored);
    }
  });

  test('is kept in a copy of plain data', async () => {
    const { data } = await canned.db.collection('c').getOrFail('a');
    for (const options of [{}, { merge: true }]) {
      await canned.db.collection('c').set('b', { ...data }, options);
      expect(written().v).toEqual(stored);
    }
  });

  test('is refused on Standard edition if the application made it', async () => {
    expect(await failure(holderOf(canned.db, {}).create({ v: value }))).toBeInstanceOf(EncodeError);
    expect(canned.requests).toEqual([]);
  });

  test("is written, and can be searched for, with edition: 'enterprise'", async () => {
    const [models, plain] = [holderOf(enterprise, {}), enterprise.collection('c')];
    const writes = [
      () => models.create({ v: value }),
      () => models.set('b', { v: value }),
      () => models.update('b', { v: value }),
      () => plain.create({ v: value }),
      () => plain.set('b', { v: value }),
      () => enterprise.batch((batch) => plain.in(batch).update('b', { v: value })),
    ];
    for (const write of writes) {
      await write();
      expect(written().v).toEqual(stored);
    }
    await plain.update('b', { v: arrayUnion(value) });
    expect(canned.lastWrite().updateTransforms[0].appendMissingElements.values).toEqual([stored]);
    await models.find({ where: { v: contains(value) } });
    expect(canned.lastQuery().where.fieldFilter.value).toEqual(stored);
  });
});

test('an edited BSON value is replaced whole, since no path can name its key', async () => {
  canned.documents['c/a'] = { v: regex };
  await holderOf(canned.db, {}).modify('a', (model) => (model.v.__regex__.options = ''));
  expect(canned.lastWrite().updateMask.fieldPaths).toEqual(['v']);
});

test('other reserved names are refused on both editions', async () => {
  for (const data of [{ v: { __x__: 1 } }, { v: { __oid__: 'a', more: 1 } }, { __oid__: 'a' }])
    expect((await failure(enterprise.collection('c').set('a', data))).message).toMatch(/reserved/);
});

test.each([
  [[[Number]], [[1, 2], []]],
  [setOf([Number]), new Set([[1, 2], []])],
])('only on Enterprise edition may a model declare an array of arrays: %#', async (type, v) => {
  expect(() => holderOf(canned.db, typed(type))).toThrow(ModelError);
  expect(() => holderOf(canned.db, typed(type))).toThrow(/Holder\.v: .*edition: 'enterprise'/);
  await holderOf(enterprise, typed(type)).set('a', { v });
  expect(canned.lastWrite().update.fields.v).toEqual(grid);
  canned.documents['c/a'] = { v: grid };
  expect((await holderOf(enterprise, typed(type)).getOrFail('a')).v).toEqual(v);
});

const numbers = (length: number) => Array.from({ length }, (_, i) => i);

test.each<[string, object]>([
  ['31 values', { a: oneOf(numbers(31)) }],
  ['11 excluded values', { a: noneOf(numbers(11)) }],
  ['36 alternatives', { a: oneOf(numbers(6)), b: oneOf(numbers(6)) }],
  ['two negations', { a: ne(1), b: ne(1) }],
  ['noneOf within or', or({ a: noneOf([1]) }, { b: 1 })],
  ['two containments', { a: contains(1), b: contains(1) }],
  ['11 ranges', Object.fromEntries(numbers(11).map((i) => [`f${i}`, gt(1)]))],
])('a filter with %s is refused on Standard edition only', async (_name, where: any) => {
  expect(await failure(canned.db.collection('c').find({ where }))).toBeInstanceOf(QueryError);
  expect(canned.requests).toEqual([]);
  await enterprise.collection('c').find({ where });
  expect(canned.lastQuery().where).toBeDefined();
});
