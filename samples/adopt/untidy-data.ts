import type { Firestore } from 'kindling-odm';

/** Stores the orders of a made-up shop, as four versions of its program left them. */
export async function storeUntidyOrders(db: Firestore): Promise<void> {
  const orders = db.collection('orders');
  await db.batch(async (batch) => {
    for (let number = 1; number <= 120; number++) {
      await orders.in(batch).set(`order-${String(number).padStart(3, '0')}`, orderOf(number));
    }
  });
}

function orderOf(number: number): Record<string, unknown> {
  const placedAt = new Date(Date.UTC(2019, 0, number * 15));
  const order: Record<string, unknown> = {
    customer: { full_name: `Customer ${number}`, email: `customer${number}@example.com` },
    quantities: { [`SKU-${number % 9}`]: 1 + (number % 3) },
    total_cents: 500 + number * 25,
    placed_at: placedAt,
    shipped_at: number % 10 === 0 ? null : new Date(placedAt.getTime() + 86_400_000),
    currency: number % 4 === 0 ? 'GBP' : 'EUR',
  };
  // The first version stored text, the second knew one currency, and the third left a flag behind.
  if (number <= 20) Object.assign(order, { total_cents: String(order.total_cents), placed_at: placedAt.toISOString() });
  if (number <= 50) delete order.currency;
  if (number > 50 && number <= 65) order.needs_sync = false;
  return order;
}
