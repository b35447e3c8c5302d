import {
  Collection,
  ConflictError,
  Double,
  EncodeError,
  Field,
  Model,
  NotFoundError,
  Timestamp,
  arrayRemove,
  arrayUnion,
  decrement,
  defineCodec,
  deleteField,
  fieldPath,
  gt,
  increment,
  maximum,
  minimum,
  serverTimestamp,
} from 'kindling-odm';
import { failure } from '../../support/canned';
import { useDatabase } from '../../support/database';
import { Book, Status, red } from '../../support/models';

const context = useDatabase();
const books = () => context.repository(Book);
const stored = async () => (await context.raw().getOrFail('a')).data;

test('update writes what it names under stored names, and leaves undefined alone', async () => {
  await context.raw().set('a', { title: 'Dune', isbn: 'i', shelf: { row_no: 1, note: 'n' } });
  const { updateTime } = await books().update('a', { pages: 5, isbn: undefined, 'shelf.row': 2, status: Status.Draft });
  expect(await stored()).toEqual({
    title: 'Dune',
    isbn: 'i',
    number_of_pages: 5,
    shelf: { row_no: 2, note: 'n' },
    status: 'd',
  });
  expect((await books().getOrFail('a')).$meta?.updateTime).toEqual(updateTime);
  await expect(books().update('missing', { pages: 1 })).rejects.toThrow(NotFoundError);
});

test('every transform applies, with operands encoded once and left unchanged', async () => {
  await context
    .raw()
    .set('a', { title: 't', isbn: 'i', number_of_pages: 5, scores: { hi: 1, lo: 9, up: 1 }, tags: [{ title: 'old' }] });
  const tag = Object.freeze({ title: 'new', color: red });
  await books().update('a', {
    pages: decrement(2),
    'scores.up': increment(0.5),
    'scores.hi': maximum(3),
    'scores.lo': minimum(3),
    tags: arrayUnion(tag),
    dueAt: serverTimestamp(),
    isbn: deleteField(),
  });
  await books().update('a', { tags: arrayRemove({ title: 'old' }) });
  expect(await stored()).toEqual({
    title: 't',
    number_of_pages: 3,
    scores: { hi: 3, lo: 3, up: 1.5 },
    tags: [{ title: 'new', color: '#ff0000' }],
    dueAt: expect.any(Timestamp),
  });
});

test('a stored name that needs quotes gets them wherever it is a path', async () => {
  const cents = defineCodec<number, number>({ encode: (price) => Math.round(price * 100), decode: (n) => n / 100 });
  @Collection('c')
  class Odd extends Model {
    @Field('2fa-mode', { codec: cents }) mode!: number;
    @Field('v.x', { type: () => Double }) flat!: number;
    @Field() v!: { x: number };
  }
  const odd = context.repository(Odd);
  await odd.create({ mode: 1, flat: 2, v: { x: 1 } }).then((model) => odd.set('a', model));
  await odd.update('a', { mode: increment(0.5), flat: 4 });
  await odd.update('a', { 'v.x': 3 });
  expect(context.writes().at(-2).update.fields['v.x']).toEqual({ doubleValue: 4 });
  expect(await stored()).toEqual({ '2fa-mode': 150, 'v.x': 4, v: { x: 3 } });
  expect(await odd.find({ where: { mode: gt(1.2) }, orderBy: { mode: 'desc' }, startAt: [1.5] })).toMatchObject([
    { mode: 1.5 },
  ]);
  expect(await odd.aggregate({ sum: ['mode'] })).toEqual({ sum: { mode: 2.5 } });
});

test('null empties a field as a save would', async () => {
  await context.raw().set('a', { isbn: 'i', subtitle: 's' });
  await books().update('a', { isbn: null as never, subtitle: null });
  expect(await stored()).toEqual({ subtitle: null });
});

test('set replaces, with defaults; a merge writes only what it names', async () => {
  await context.raw().set('a', { unknown: 1 });
  await books().set('a', { id: 'ignored', title: 'Dune', pages: increment(2), shelf: { row: 1, note: 'n' } });
  const whole = {
    title: 'Dune',
    number_of_pages: 2,
    status: 'd',
    tags: [],
    scores: {},
    subtitle: null,
    createdAt: expect.any(Timestamp),
  };
  expect(await stored()).toEqual({ ...whole, shelf: { row_no: 1, note: 'n' } });
  await books().set('a', { shelf: { row: 2 }, scores: { 'a.b': 1 } }, { merge: true });
  expect(await stored()).toEqual({ ...whole, shelf: { row_no: 2, note: 'n' }, scores: { 'a.b': 1 } });
  await books().set(
    'a',
    { title: 'not named', shelf: { row: 3 }, scores: { 'a.b': deleteField() } },
    { mergeFields: ['shelf', fieldPath('scores', 'a.b')] },
  );
  expect(await stored()).toEqual({ ...whole, shelf: { row_no: 3 } });
  await books().set('b', { title: 'New' }, { merge: true });
  expect((await context.raw().getOrFail('b')).data).toEqual({ title: 'New' });
});

test('preconditions guard update and delete', async () => {
  const first = await books().set('a', { title: 'One' });
  const second = await books().update('a', { title: 'Two' }, { ifUpdateTime: first.updateTime });
  await expect(books().update('a', { title: 'Three' }, { ifUpdateTime: first.updateTime })).rejects.toThrow(
    ConflictError,
  );
  await expect(books().delete('a', { ifUpdateTime: first.updateTime })).rejects.toThrow(ConflictError);
  expect(await books().delete('a', { ifUpdateTime: second.updateTime })).toEqual({ updateTime: expect.any(Timestamp) });
  await books().delete('a');
  await expect(books().delete('a', { mustExist: true })).rejects.toThrow(NotFoundError);
});

test.each<[RegExp, any]>([
  [/titel: unknown property; the fields with @Field are title, /, { titel: 'x' }],
  [/shelf.rwo: unknown property/, { shelf: { row: 1, rwo: 1 } }],
  [/shelf.row: the field is required/, { shelf: { note: 'n' } }],
  [/constructor: unknown property/, { 'constructor.prototype.x': 1 }],
  [/scores.__proto__: .*reserved/, { 'scores.__proto__': 1 }],
  [/id: it is part of the document's path/, { id: 'b' }],
  [/cannot reach inside an array/, { 'tags.0.title': 'x' }],
  [/shelf.row: it overlaps shelf/, { shelf: { row: 1 }, 'shelf.row': 2 }],
  [/title: the field is required, so it cannot be deleted/, { title: deleteField() }],
  [/title: expected a string, found null/, { title: null }],
  [/title: expected a string, found the number 1/, { title: increment(1) }],
  [/title: serverTimestamp\(\) needs a time/, { title: serverTimestamp() }],
  [/pages: arrayUnion\(\) needs an array/, { pages: arrayUnion(1) }],
  [/tags\[0\].title: increment\(\) cannot stand inside an array/, { tags: [{ title: increment(1) }] }],
  [/pages: expected a number, found the operator gt/, { pages: gt(1) }],
  [/pages: expected a number, found an object/, JSON.parse(JSON.stringify({ pages: increment(1) }))],
  [/is not a field path/, { 'a..b': 1 }],
  [/the patch is empty/, {}],
  [/a model's defaults would overwrite/, Book.from({ title: 'x' })],
])('a bad patch is refused before sending: %s', async (message, patch) => {
  const error = await failure(books().update('a', patch));
  expect([error, context.requests]).toEqual([expect.any(EncodeError), []]);
  expect(error.message).toMatch(message);
});

test('a model is refused in a merge, and a Date as a precondition', async () => {
  await expect(books().set('a', Book.from({ title: 'x' }), { merge: true })).rejects.toThrow(/plain data/);
  await expect(books().delete('a', { ifUpdateTime: new Date() as never })).rejects.toThrow(/must be a Timestamp/);
  await expect(books().set('a', { title: 'x' }, { marge: true } as never)).rejects.toThrow(/no option "marge"/);
  expect(context.requests).toEqual([]);
});

test.each(['', '.', '..', 'a/b', '__x__', 'x'.repeat(1501), '\ud800', 7, undefined])(
  'the id %p is refused by every verb',
  async (id: any) => {
    const calls = [
      books().get(id),
      books().exists(id),
      books().getMany([id]),
      books().set(id, { title: 't' }),
      books().update(id, { title: 't' }),
      books().delete(id),
    ];
    for (const error of await Promise.all(calls.map(failure))) expect(error.message).toMatch(/^Bad id for Book/);
    expect(() => context.db.collection('a/{b}/c', { b: id })).toThrow(/Cannot bind \{b\}/);
    expect(context.requests).toEqual([]);
  },
);
