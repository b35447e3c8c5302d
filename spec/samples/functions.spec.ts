import fc from 'fast-check';
import { keepTotal } from '../../samples/functions/keep-total';
import { Shop } from '../../samples/functions/models';
import { outputOfSample } from '../support/run-sample';
import { useWire } from '../support/wire';

const wire = useWire();

/** The events of these writes. Null deletes an order. */
function eventsOf(writes: [string, number | null][]) {
  const orders = new Map<string, any>();
  const events = writes.flatMap(([id, cents], i) => {
    const oldValue = orders.get(id);
    const updateTime = `2030-01-01T00:00:00.${String(i).padStart(6, '0')}Z`;
    const name = `projects/demo/databases/(default)/documents/kindling-sample-shops/north/orders/${id}`;
    const value = { name, fields: { cents: { integerValue: `${cents}` } }, createTime: updateTime, updateTime };
    orders.set(id, cents === null ? undefined : value);
    return oldValue || orders.get(id) ? [{ data: { oldValue, value: orders.get(id) } }] : [];
  });
  return { events, total: [...new Map(writes).values()].reduce<number>((sum, cents) => sum + (cents ?? 0), 0) };
}

test('the total is right however events repeat, overlap or are reordered', async () => {
  const write = fc.tuple(fc.constantFrom('a', 'b'), fc.option(fc.nat(999), { freq: 3 }));
  const deliveries = fc.array(write, { minLength: 1, maxLength: 6 }).chain((writes) => {
    const { events, total } = eventsOf([['a', 1], ...writes]);
    const twice = [...events, ...events];
    return fc.tuple(fc.shuffledSubarray(twice, { minLength: twice.length }), fc.constant(total), fc.boolean());
  });
  const property = fc.asyncProperty(deliveries, async ([events, total, atOnce]) => {
    wire.server.reset();
    for (let i = 0, size = atOnce ? 2 : 1; i < events.length; i += size)
      await Promise.all(events.slice(i, i + size).map((event) => keepTotal(wire.db, event)));
    expect((await wire.db.repository(Shop).getOrFail('north')).totalCents).toBe(total);
  });
  await fc.assert(property, { seed: 13, numRuns: 15 });
});

test('the sample runs', async () => {
  expect(await outputOfSample('functions')).toContain('the total is 1050, and the orders add up to 1050.');
});
