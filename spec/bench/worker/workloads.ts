import { bookAt, idOf } from '../books';
import { checkJson, checkRows, checkWritten } from '../check';
import type { Client, Hosts } from '../clients/client';
import { getText } from '../get-text';
import {
  BATCH_SIZE,
  BATCHES,
  BURST_SIZE,
  BURSTS,
  EDITS,
  GETS,
  LIST_SIZE,
  LISTS,
  QUERY_SIZE,
  type JobName,
} from '../plan';

/** One round of a job. It resolves to the check of its results, which is not timed. */
export type Round = () => Promise<() => void | Promise<void>>;

export type WarmJobName = Exclude<JobName, 'start'>;

export const WORKLOADS: Record<WarmJobName, (client: Client, hosts: Hosts) => Round> = {
  query: (client) => async () => {
    const rows = await client.query(QUERY_SIZE);
    return () => checkRows(client, rows, QUERY_SIZE);
  },

  get(client) {
    const ids = idsUpTo(GETS);
    return async () => {
      const rows: unknown[] = [];
      for (const id of ids) rows.push(await client.get(id));
      return () => checkRows(client, rows, GETS);
    };
  },

  create: creates,
  checked: creates,

  list: (client) => async () => {
    const texts: string[] = [];
    for (let i = 0; i < LISTS; i++) texts.push(JSON.stringify(await list(client)));
    return () => new Set(texts).forEach((text) => checkJson(client, text, LIST_SIZE));
  },

  nest(client, hosts) {
    const port = (require('./nest-app') as typeof import('./nest-app')).serveThroughNest(() => list(client));
    return async () => {
      const text = await getText(`http://${hosts.rest}/visit?${await port}`);
      return () => checkJson(client, text, LIST_SIZE);
    };
  },

  edit(client, hosts) {
    const ids = idsUpTo(EDITS);
    return async () => {
      for (const id of ids) await client.edit(id);
      return () => checkWritten(hosts.rest, EDITS);
    };
  },

  burst(client) {
    const ids = idsUpTo(BURSTS * BURST_SIZE);
    return async () => {
      const rows: unknown[] = [];
      for (let start = 0; start < ids.length; start += BURST_SIZE)
        rows.push(...(await Promise.all(ids.slice(start, start + BURST_SIZE).map((id) => client.get(id)))));
      return () => checkRows(client, rows, ids.length);
    };
  },
};

function idsUpTo(count: number): string[] {
  return Array.from({ length: count }, (_, index) => idOf(index));
}

function creates(client: Client, hosts: Hosts): Round {
  const batches = Array.from({ length: BATCHES }, (_, batch) =>
    Array.from({ length: BATCH_SIZE }, (_, index) => bookAt(batch * BATCH_SIZE + index)),
  );
  return async () => {
    for (const books of batches) await client.create(books);
    return () => checkWritten(hosts.rest, BATCHES * BATCH_SIZE);
  };
}

async function list(client: Client): Promise<unknown[]> {
  const rows = await client.query(LIST_SIZE);
  return client.present ? rows.map(client.present) : rows;
}
