import { idOf } from '../books';
import { connect, type Client } from '../clients/client';
import { sampleSince } from '../measure';
import { serveParent } from '../serve-parent';
import type { Order } from './order';

async function firstDocument(order: Order): Promise<() => void> {
  const client: Client = connect(order.client, order.hosts);
  const row = await client.get(idOf(0));
  // Loaded late, as the profiler is, to keep it out of the start-up time.
  return () => (require('../check') as typeof import('../check')).checkRows(client, [row], 1);
}

serveParent(async (order: Order) => {
  if (order.profile) {
    const { profiled } = require('./profiler') as typeof import('./profiler');
    const { result: check, profile } = await profiled(() => firstDocument(order));
    check();
    return profile;
  }
  const check = await firstDocument(order);
  const sample = sampleSince(0);
  check();
  return sample;
});
