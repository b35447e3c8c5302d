import { Collection, DocumentId, Field, Model, increment, recordOf } from 'kindling-odm';
import { useDatabase } from '../../support/database';

// The first edit inside a default that holds values has to store the rest of it, but never over another writer's edit.

const context = useDatabase();
const stored = async () => (await context.raw().getOrFail('a')).data;

class Price {
  @Field() currency!: string;
  @Field() amount!: number;
}

class Settings {
  @Field({ type: () => recordOf(Number) }) quotas: Record<string, number> = { x: 1, y: 2 };
  @Field() theme: string = 'light';
}

@Collection('c')
class Plan extends Model {
  @DocumentId() id!: string;
  @Field() name: string = '';
  @Field({ type: () => recordOf(Number) }) limits: Record<string, number> = { a: 1, b: 2 };
  @Field() price: Price = Object.assign(new Price(), { currency: 'EUR', amount: 0 });
  @Field() settings: Settings = new Settings();
}

const plans = () => context.repository(Plan);

async function twoCopies(data = {}) {
  await context.raw().set('a', data);
  return [await plans().getOrFail('a'), await plans().getOrFail('a')];
}

test('a lone writer stores the whole default, with one request', async () => {
  const [plan] = await twoCopies();
  plan.limits.a = 5;
  context.requests.length = 0;
  await plans().save(plan);
  expect([context.requests.length, await stored()]).toEqual([1, { limits: { a: 5, b: 2 } }]);
});

test.each<[string, (plan: Plan) => Promise<unknown>]>([
  ['save', (plan) => plans().save(plan)],
  ['saveMany', (plan) => plans().saveMany([plan])],
  ['a batch', (plan) => context.db.batch((batch) => plans().in(batch).save(plan))],
  ['a transaction', (plan) => context.db.transaction((tx) => plans().in(tx).save(plan))],
])('two writers both keep their edits, in %s', async (_, save) => {
  const [one, two] = await twoCopies({ limits: null });
  [one.limits.a, one.price.amount, one.settings.quotas.x] = [5, 5, 5];
  [two.limits.b, two.price.currency, two.settings.quotas.y] = [7, 'USD', 7];
  await save(one);
  await save(two);
  expect(await stored()).toEqual({
    limits: { a: 5, b: 7 },
    price: { currency: 'USD', amount: 5 },
    settings: { quotas: { x: 5, y: 7 } },
  });
  expect(two.$changes()).toEqual({ added: [], updated: [], removed: [] });
});

test('a deleted key stays deleted, and transforms keep to their own keys', async () => {
  const [one, two] = await twoCopies();
  one.$transforms.set('limits.b', increment(5));
  one.price.amount = 3;
  delete two.limits.a;
  two.$transforms.set('price.amount', increment(1));
  await plans().save(one);
  await plans().save(two);
  expect(await stored()).toEqual({ limits: { b: 5 }, price: { currency: 'EUR', amount: 4 } });
});

test("a model's own earlier save does not hide the other writer, and an unrelated write loses no default", async () => {
  const [one, two] = await twoCopies();
  [one.limits.a, one.settings.theme] = [5, 'dark'];
  await plans().save(one);
  await plans().save(two.$assign({ name: 'two' }));
  [two.limits.b, two.settings.quotas.y] = [7, 7];
  await plans().save(two);
  expect(await stored()).toEqual({
    name: 'two',
    limits: { a: 5, b: 7 },
    settings: { theme: 'dark', quotas: { x: 1, y: 7 } },
  });
});

test("a listener brings the other writer's edit into a default that has a pending one", async () => {
  const [one, two] = await twoCopies();
  [one.limits.a, two.limits.b] = [5, 7];
  await plans().save(one);
  for await (const { model } of plans().listenTo(two)) if (model) break;
  await plans().save(two);
  expect([two.limits, await stored()]).toEqual([{ a: 5, b: 7 }, { limits: { a: 5, b: 7 } }]);
});
