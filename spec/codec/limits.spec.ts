import { Collection, EncodeError, Field, Model, QueryError, Vector, and, defineCodec, oneOf, or } from 'kindling-odm';
import * as ordering from '../../lib/values/ordering';
import { failure, int, list, map, str, useCannedServer } from '../support/canned';
import { holderOf, typed } from './holder';

const canned = useCannedServer();

/** 25 million elements that take no memory, and count how many of them are read. */
function hugeArray(element: unknown, length = 25_000_000) {
  const read = { count: 0 };
  const get = (target, key) => (typeof key === 'string' && /^\d/.test(key) ? (read.count++, element) : target[key]);
  return { read, array: new Proxy(Object.assign([], { length }), { get }) };
}

async function expectRefusal(call: Promise<unknown>, type: unknown, message: RegExp) {
  const error = await failure(call);
  expect(error).toBeInstanceOf(type);
  expect(error.message).toMatch(message);
  expect(canned.requests).toEqual([]);
}

class Node {
  @Field({ type: () => Node, optional: true }) next?: Node;
  @Field({ type: () => [Node], optional: true }) all?: Node[];
}

describe('size', () => {
  test.each<[string, (v: unknown) => Promise<unknown>]>([
    ['create', (v) => holderOf(canned.db, typed([Number])).create({ v })],
    ['create, untyped', (v) => holderOf(canned.db, {}).create({ v })],
    ['update', (v) => holderOf(canned.db, {}).update('a', { v })],
    ['plain data', (v) => canned.db.collection('c').set('a', { v })],
    ['a merge', (v) => canned.db.collection('c').set('a', { v }, { merge: true })],
  ])('25 million numbers are refused unread: %s', async (_name, write) => {
    const { array, read } = hugeArray(1.5);
    await expectRefusal(write(array), EncodeError, /v: the data passes the 1048576 bytes/);
    expect(read.count).toBe(0);
  });

  test('encoding stops where the limit is passed', async () => {
    const { array, read } = hugeArray('x'.repeat(1023), 500_000);
    await expectRefusal(canned.db.collection('c').set('a', { v: array }), EncodeError, /1048576/);
    expect(read.count).toBe(1024);
  });

  test("nor are a record's further values read", async () => {
    let read = 0;
    const get = () => (read++, 'x'.repeat(2000));
    const v = Object.defineProperties(
      {},
      Object.fromEntries(Array.from({ length: 5000 }, (_, i) => [i, { get, enumerable: true }])),
    );
    await expectRefusal(canned.db.collection('c').set('a', { v }), EncodeError, /1048576/);
    expect(read).toBeLessThan(600);
  });

  test.each<[string, object, (inner: unknown) => unknown]>([
    ['records', {}, (inner) => ({ a: inner, b: inner, c: inner, d: inner, e: inner, f: inner })],
    ['classes', typed(Node), (inner) => ({ all: new Array(50).fill(inner) })],
  ])('small data that multiplies out is refused: %s', async (_name, options, wrap) => {
    const v = Array.from({ length: 9 }).reduce(wrap, {});
    await expectRefusal(holderOf(canned.db, options).create({ v }), EncodeError, /1048576/);
  });

  test('so are bytes, a vector and a filter', async () => {
    await expectRefusal(holderOf(canned.db, {}).create({ v: Buffer.alloc(2 ** 21) }), EncodeError, /v: .*1048576/);
    const { array, read } = hugeArray(1);
    expect(() => new Vector(array)).toThrow(/not 25000000/);
    await expectRefusal(canned.db.collection('c').find({ where: { v: array } }), QueryError, /v: .*10485760/);
    expect(read.count).toBe(0);
  });

  test('a document just within the limit is not, though its codec wraps another', async () => {
    const wrapped = defineCodec({ type: () => [Number], encode: (value) => value, decode: (value) => value });
    await holderOf(canned.db, typed(wrapped)).set('a', { v: new Array(131_060).fill(1) });
    expect(canned.requests).toHaveLength(1);
  });

  test('nor is a small edit of a document that is stored larger', async () => {
    canned.documents['c/a'] = { v: str('x'.repeat(1_500_000)) };
    await holderOf(canned.db, {}).modify('a', (model) => (model.title = 't'));
    expect(canned.lastWrite().updateMask.fieldPaths).toEqual(['title']);
  });

  test('$changes still answers', async () => {
    canned.documents['c/a'] = { v: list() };
    const model = await holderOf(canned.db, {}).getOrFail('a');
    Object.assign(model, { v: hugeArray(1).array, title: 't' });
    const { added, updated } = model.$changes();
    expect([added, updated.map(({ path }) => path)]).toEqual([[{ path: 'title', new: 't' }], ['v']]);
  });
});

describe('depth', () => {
  const deep = (wrap: (inner: any) => unknown, start: unknown = {}, length = 10_000): any =>
    Array.from({ length }).reduce(wrap, start);

  test.each<[string, object, () => unknown]>([
    ['data for a class', typed(Node), () => deep((next) => ({ next }))],
    ['instances', typed(Node), () => deep((next) => Object.assign(new Node(), { next }), new Node())],
    ['a class, through arrays', typed(Node), () => deep((inner) => ({ all: [inner] }))],
    ['untyped data', {}, () => deep((inner) => ({ a: [inner] }))],
  ])('10,000 levels of %s are an EncodeError', async (_name, options, make) => {
    const repository = holderOf(canned.db, options);
    await expectRefusal(repository.create({ v: make() }), EncodeError, /20 deep/);
    await expectRefusal(repository.set('a', { v: make() }), EncodeError, /20 deep/);
    await expectRefusal(repository.update('a', { v: make() }), EncodeError, /20 deep/);
    await expectRefusal(repository.find({ where: { v: make() } }), QueryError, /20 deep/);
  });

  test('and in toJSON', () => {
    class Chain extends Model {
      @Field() first!: Node;
    }
    expect(() => Chain.from({ first: deep((next) => Object.assign(new Node(), { next })) }).toJSON()).toThrow(
      EncodeError,
    );
  });

  test.each<[string, () => unknown, RegExp]>([
    ['and(), 10,000 deep', () => deep((inner) => and(inner), { a: 1 }), /1000 deep/],
    ['or() and and() in turn', () => deep((inner) => or(and(inner, { b: 1 }), { c: 1 }), { a: 1 }), /1000 deep/],
    ['and() that doubles at each level', () => deep((inner) => and(inner, inner), {}, 60), /100000 clauses/],
    ['oneOf() of 25 million', () => ({ a: oneOf(hugeArray(1).array) }), /at most 30/],
  ])('%s is a QueryError', (_name, make, message) =>
    expectRefusal(canned.db.collection('c').find({ where: make() as never }), QueryError, message),
  );

  test('a chain of and() that reduce() builds is one flat filter', async () => {
    await canned.db.collection('c').find({ where: deep((inner) => and(inner, { b: 1 }), { a: 1 }, 200) });
    expect(canned.lastQuery().where.compositeFilter.filters).toHaveLength(201);
  });
});

describe('saving copies of elements that hold unknown fields', () => {
  class Item {
    @Field() n!: number;
  }
  @Collection('c')
  class Items extends Model {
    @Field({ type: () => [Item] }) xs!: Item[];
  }

  test.each([
    ['alike', () => 0],
    ['of ten kinds', (i: number) => i % 10],
    ['all different', (i: number) => i],
  ])('compares each only a few times, and keeps those fields: %s', async (_name, nOf) => {
    const stored = Array.from({ length: 2000 }, (_, i) => map({ n: int(nOf(i)), unknown: int(i) }));
    canned.documents['c/a'] = { xs: list(...stored) };
    const comparisons = jest.spyOn(ordering, 'sameValue');
    await canned.db.repository(Items).modify('a', (model) => (model.xs = model.xs.slice(1).map((e) => ({ ...e }))));
    expect(comparisons.mock.calls.length).toBeLessThan(5 * stored.length);
    comparisons.mockRestore();

    const saved = canned.lastWrite().update.fields.xs.arrayValue.values.map(({ mapValue }) => mapValue.fields);
    expect(saved.map(({ n }) => n)).toEqual(stored.slice(1).map((_, i) => int(nOf(i + 1))));
    expect(new Set(saved.map(({ unknown }) => unknown.integerValue)).size).toBe(1999);
  });
});
