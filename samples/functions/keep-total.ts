import { increment, type Firestore } from 'kindling-odm';
import { Counted, Order, Shop } from './models';

/**
 * The handler of a trigger on orders, which keeps each shop's total. Events can repeat and come in any order, so it does
 * not add `after - before`. It remembers what each order counts for, and replaces that only with a later version.
 */
export async function keepTotal(db: Firestore, event: object, context?: object): Promise<void> {
  const { before, after, params } = await db.repository(Order).fromEvent(event, context);
  const order = after ?? before;
  const seen = { cents: after?.cents ?? 0, version: order.$meta!.updateTime, deleted: after === null };
  const counted = db.repository(Counted, params);

  await db.transactional(async () => {
    const known = await counted.get(order.id);
    if (known && !isLater(seen, known)) return;
    await counted.set(order.id, seen);
    const totalCents = increment(seen.cents - (known?.cents ?? 0));
    await db.repository(Shop).set(order.shopId, { totalCents }, { merge: true });
  });
}

type Version = Pick<Counted, 'version' | 'deleted'>;

/** A deletion has no update time of its own. It comes just after the version that it deleted. */
function isLater(seen: Version, known: Version): boolean {
  return seen.version.isEqual(known.version) ? seen.deleted && !known.deleted : seen.version > known.version;
}
