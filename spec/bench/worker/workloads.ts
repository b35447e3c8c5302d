import { bookAt, idOf } from '../books';
import { checkRows, checkWritten } from '../check';
import type { Client, Hosts } from '../clients/client';
import { BATCH_SIZE, BATCHES, GETS, QUERY_SIZE, type JobName } from '../plan';

/** One round of a job. It resolves to the check of its results, which is not timed. */
export type Round = () => Promise<() => void | Promise<void>>;

export type WarmJobName = Exclude<JobName, 'start'>;

export const WORKLOADS: Record<WarmJobName, (client: Client, hosts: Hosts) => Round> = {
  query: (client) => async () => {
    const rows = await client.query(QUERY_SIZE);
    return () => checkRows(client, rows, QUERY_SIZE);
  },

  get(client) {
    const ids = Array.from({ length: GETS }, (_, index) => idOf(index));
    return async () => {
      const rows: unknown[] = [];
      for (const id of ids) rows.push(await client.get(id));
      return () => checkRows(client, rows, GETS);
    };
  },

  create(client, hosts) {
    const batches = Array.from({ length: BATCHES }, (_, batch) =>
      Array.from({ length: BATCH_SIZE }, (_, index) => bookAt(batch * BATCH_SIZE + index)),
    );
    return async () => {
      for (const books of batches) await client.create(books);
      return () => checkWritten(hosts.rest, BATCHES * BATCH_SIZE);
    };
  },
};
