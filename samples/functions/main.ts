// Makes the events that Firestore would send for some writes, and delivers each twice, last first.
import { runSample } from '../connect';
import { keepTotal } from './keep-total';
import { Order, Shop } from './models';

runSample(async (db) => {
  await db.deleteRecursive('kindling-sample-shops');
  const orders = db.repository(Order, { shopId: 'north' });
  const events: object[] = [];

  /** An order as an event carries it. A real event has a full `name` in place of `path`, which works alike. */
  async function stateOf(id: string): Promise<unknown> {
    const order = await orders.get(id);
    return order && JSON.parse(orders.dehydrate(order));
  }

  async function write(id: string, cents: number | null): Promise<void> {
    const oldValue = await stateOf(id);
    await (cents === null ? orders.delete(id) : orders.set(id, { cents }));
    events.push({ type: 'google.cloud.firestore.document.v1.written', data: { oldValue, value: await stateOf(id) } });
    console.log(cents === null ? `Order ${id} is deleted.` : `Order ${id} is ${cents} cents.`);
  }

  await write('a', 500);
  await write('b', 1200);
  await write('a', 700);
  await write('b', null);
  await write('c', 50);
  await write('b', 300);

  for (const event of [...events, ...events].reverse()) await keepTotal(db, event);
  const { totalCents } = await db.repository(Shop).getOrFail('north');
  const { sum } = await orders.aggregate({ sum: ['cents'] });
  console.log(
    `After ${events.length * 2} deliveries the total is ${totalCents}, and the orders add up to ${sum.cents}.`,
  );
});
