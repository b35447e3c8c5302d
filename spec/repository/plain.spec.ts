import {
  AlreadyExistsError,
  DecodeError,
  ModelError,
  Timestamp,
  ValidationError,
  increment,
  isTransform,
  serverTimestamp,
} from 'kindling-odm';
import { z } from 'zod';
import { failure } from '../support/canned';
import { useDatabase } from '../support/database';

const context = useDatabase();
const stored = async () => (await context.raw().getOrFail('a')).data;

test('create gives the document as it would be read, and never overwrites', async () => {
  const created = await context.raw().create({ at: serverTimestamp(), day: new Date(0), skipped: undefined });
  expect(created).toStrictEqual(await context.raw().getOrFail(created.id));
  expect(created.data).toEqual({ at: expect.any(Timestamp), day: new Timestamp(0, 0) });
  await expect(context.raw().create({}, { id: created.id })).rejects.toThrow(AlreadyExistsError);
  await context.raw().set(created.id, { n: 1 });
  expect((await context.raw().reload(created)).data).toEqual({ n: 1 });
  expect(await context.db.batch((batch) => context.raw().in(batch).create({ n: 2 }, { id: 'b' }))).toEqual({
    id: 'b',
    path: context.path('items/b'),
    data: { n: 2 },
  });
});

test('modify sends the difference, and refuses an edited copy', async () => {
  await context.raw().set('a', { keep: 1, drop: 1, nested: { x: 1, y: 1 }, n: 1 });
  const { data } = await context.raw().modify('a', (draft) => {
    draft.nested.x = 2;
    draft.n = increment(4);
    delete draft.drop;
  });
  expect(context.writes().at(-1).updateMask.fieldPaths.toSorted()).toEqual(['drop', 'nested.x']);
  expect([data, await stored()]).toEqual(Array(2).fill({ keep: 1, nested: { x: 2, y: 1 }, n: 5 }));
  await expect(context.raw().modify('a', (draft) => ({ ...draft, n: 9 }))).rejects.toThrow(ModelError);
});

describe('a converter', () => {
  const toFirestore = jest.fn((price: any, _options?) => ({
    cents: price.euros === undefined || isTransform(price.euros) ? price.euros : price.euros * 100,
    label: price.label,
    writtenAt: serverTimestamp(),
  }));
  const prices = () =>
    context
      .raw()
      .withConverter<{ euros: number; label: string }, { cents: number; label: string; writtenAt?: Timestamp }>({
        toFirestore,
        fromFirestore: (snapshot) => ({
          euros: snapshot.data().cents / 100,
          label: `${(snapshot.get('label') as string).toString()}`,
        }),
      });

  test('maps whole writes, merges and reads, while patches and filters are in the stored type', async () => {
    expect((await prices().create({ euros: 2, label: 'x' }, { id: 'a' })).data).toEqual({ euros: 2, label: 'x' });
    await prices().set('a', { label: 'y' }, { merge: true });
    expect(toFirestore).toHaveBeenLastCalledWith({ label: 'y' }, { merge: true });
    await prices().update('a', { cents: increment(50) });
    expect(await prices().find({ where: { cents: 250 } })).toMatchObject([
      { id: 'a', data: { euros: 2.5, label: 'y' } },
    ]);
    expect(await stored()).toEqual({ cents: 250, label: 'y', writtenAt: expect.any(Timestamp) });
  });

  test('drops no field in modify, and its own transform is no change by itself', async () => {
    await context.raw().set('a', { cents: 100, label: 'x', hidden: 1 });
    await prices().modify('a', () => {});
    expect(context.writes()).toHaveLength(1);
    await prices().modify('a', (price) => price.euros++);
    expect(await stored()).toEqual({ cents: 200, label: 'x', hidden: 1, writtenAt: expect.any(Timestamp) });
  });

  test('that throws makes a DecodeError, which onInvalid can skip', async () => {
    await context.raw().set('a', {});
    expect(await failure(prices().get('a'))).toMatchObject({ name: 'DecodeError', document: context.path('items/a') });
    expect(await prices().find({ onInvalid: 'skip' })).toEqual([]);
  });
});

describe('a schema', () => {
  const schema = z.object({
    name: z.string().trim().min(1),
    role: z.string().default('guest'),
    pets: z.array(z.object({ name: z.string(), age: z.number() })).optional(),
    at: z.instanceof(Timestamp).optional(),
  });
  const users = () => context.raw().withSchema(schema);

  test('parses reads, and checks whole writes but stores them as given', async () => {
    await users().set('a', { name: ' Ann ', at: serverTimestamp() });
    expect([(await stored()).name, (await users().getOrFail('a')).data]).toEqual([
      ' Ann ',
      { name: 'Ann', role: 'guest', at: expect.any(Timestamp) },
    ]);
    const error = await failure(users().create({ name: 'x', pets: [{ name: 'Rex', age: 'old' as never }] }));
    expect([error, error.issues[0].path]).toEqual([expect.any(ValidationError), 'pets[0].age']);
    await users().update('a', { name: '' });
    await expect(users().get('a')).rejects.toThrow(DecodeError);
  });

  test('drops no field in modify, inside arrays either, and checks the result', async () => {
    await context.raw().set('a', {
      name: ' Ann ',
      hidden: 1,
      pets: [
        { name: 'A', age: 1, chip: 1 },
        { name: 'B', age: 1, chip: 2 },
      ],
    });
    await users().modify('a', ({ pets }) => [pets![1].age++, pets!.push({ name: 'C', age: 0 })]);
    expect(await stored()).toEqual({
      name: ' Ann ',
      hidden: 1,
      pets: [
        { name: 'A', age: 1, chip: 1 },
        { name: 'B', age: 2, chip: 2 },
        { name: 'C', age: 0 },
      ],
    });
    await expect(users().modify('a', (user) => (user.name = ''))).rejects.toThrow(ValidationError);
  });

  test('that transforms a value refuses an edit of it in modify, which would not read back', async () => {
    const prices = context
      .raw()
      .withSchema(z.object({ price: z.number().transform((cents) => cents / 100), note: z.string().trim() }));
    await prices.set('a', { price: 250, note: '' });
    await expect(prices.modify('a', (data) => (data.price += 1))).rejects.toThrow(/schema transforms price/);
    await prices.modify('a', (data) => (data.note = ' x '));
    expect(await stored()).toEqual({ price: 250, note: ' x ' });
  });

  test("never gives one element's dropped fields to another", async () => {
    const pets = [
      { name: 'A', age: 1, chip: 1 },
      { name: 'B', age: 1, chip: 2 },
    ];
    await context.raw().set('a', { name: 'x', pets });
    await users().modify('a', (user) => [user.pets!.shift(), (user.pets![0].name = 'Bee')]);
    expect((await stored()).pets).toEqual([{ name: 'Bee', age: 1, chip: 2 }]);
    await users().modify('a', (user) => (user.pets![0] = { name: 'C', age: 1 }));
    expect((await stored()).pets).toEqual([{ name: 'C', age: 1 }]);

    const converted = users().withConverter<any, any>({
      toFirestore: (user) => structuredClone(user),
      fromFirestore: (snapshot) => snapshot.data(),
    });
    await context.raw().set('a', { name: 'x', pets });
    await converted.modify('a', (user) => user.pets[0].age++);
    expect((await stored()).pets).toEqual([{ ...pets[0], age: 2 }, pets[1]]);
    await converted.modify('a', (user) => [user.pets.shift(), (user.pets[0].age = 2)]);
    expect((await stored()).pets).toEqual([{ name: 'B', age: 2 }]);
  });

  test('may be asynchronous', async () => {
    const checked = context.raw().withSchema(z.object({ n: z.number().refine(async (n) => n > 0) }));
    await expect(checked.set('a', { n: 0 })).rejects.toThrow(ValidationError);
    expect((await checked.create({ n: 1 })).data).toEqual({ n: 1 });
  });
});
