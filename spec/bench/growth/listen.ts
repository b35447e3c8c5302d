import assert from 'node:assert/strict';
import { Collection, type QuerySnapshot } from 'kindling-odm';
import { bookAt, COLLECTION, idOf } from '../books';
import { openDatabase } from '../clients/ours';
import { Book } from '../clients/ours-models';
import { cpuMsSoFar, median, sampleSince } from '../measure';
import type { GrowthOrder, GrowthSample } from './growth';

const CHANGES = 25;

let instances = 0;

/** Decoding a document makes an instance, so counting those needs nothing from the library's inside. */
@Collection(COLLECTION)
class CountedBook extends Book {
  constructor() {
    super();
    instances++;
  }
}

/** Needs an empty local server. The time is that of one update, until its snapshot arrives. */
export async function measureListen({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  const db = openDatabase(hosts.rest);
  const books = db.repository(Book);
  const seeds = Array.from({ length: size }, (_, index) => Book.from(bookAt(index)));
  await books.saveMany(seeds, { throttle: false });

  const snapshots = db.repository(CountedBook).listen({})[Symbol.asyncIterator]();
  const nextSnapshot = async (): Promise<QuerySnapshot<CountedBook>> => (await snapshots.next()).value;
  assert.equal((await nextSnapshot()).models.length, size);
  assert.ok(instances >= size, 'The count of instances misses decoded documents.');

  const times: number[] = [];
  let decoded = 0;
  for (let change = 0; change < CHANGES; change++) {
    const index = Math.floor((change * size) / CHANGES);
    const title = `Edition ${change}`;
    instances = 0;
    const start = cpuMsSoFar();
    await books.update(idOf(index), { title });
    const { models, changes } = await nextSnapshot();
    times.push(cpuMsSoFar() - start);
    decoded = Math.max(decoded, instances);
    assert.deepEqual([models.length, changes.length, models[index].title], [size, 1, title]);
  }
  await db.close();
  return { ...sampleSince(0), cpuMs: median(times), decoded };
}
