import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DOCUMENT_ID, gt } from 'kindling-odm';
import { afterTest } from '../rest/scripted-server';
import { onEnterprise, useDatabase } from '../support/database';
import { type Fault, startFaultProxy } from '../support/fault-proxy';

/** The tests that read, page, listen and delete, which must pass on both editions. */
const SHARED = /^(verbs\/read\/|listen\/public-|commit\/bulk\.|repository\/plain\.|scope\/relations\.)/;

const root = join(__dirname, '..');
const files = readdirSync(root).flatMap((folder) =>
  /^(verbs|listen|commit|repository|scope)$/.test(folder)
    ? readdirSync(join(root, folder), { recursive: true }).map((file) => `${folder}/${file}`.replaceAll('\\', '/'))
    : [],
);
const usesDatabase = (file: string) => readFileSync(join(root, file), 'utf8').includes('useDatabase(');

onEnterprise(() => {
  describe.each(files.filter((file) => SHARED.test(file) && file.endsWith('.spec.ts') && usesDatabase(file)))(
    '%s',
    (file) => void require(join(root, file)),
  );

  describe('without an implied order', () => {
    const context = useDatabase();
    const idsOf = (documents: { id: string }[]) => documents.map(({ id }) => id);
    const store = (ids: string[], name?: string) =>
      context.raw(name).saveMany(
        ids.map((id, i) => ({ id, data: { half: i % 2, text: 'x'.repeat(200) } })),
        { throttle: false },
      );
    const LETTERS = [...'hbfadcge'];

    /** The test's collection, through a connection that cuts the first answers off. */
    async function breaking() {
      const faults: Fault[] = [];
      const proxy = await startFaultProxy(context.host, () => faults.pop() ?? 'none');
      afterTest(proxy.stop);
      const db = context.connect({ emulatorHost: proxy.host, retry: { initialDelayMs: 0 } });
      return () => (
        faults.splice(0, Infinity, 'cutBody', 'cutBody', 'cutBody'),
        db.collection<any>(context.path('items'))
      );
    }

    test('the test server shuffles, and sorts ids as plain text', async () => {
      await store([...LETTERS, 'Z', '__id5__', '__id10__']);
      const orders = await Promise.all([1, 2, 3].map(async () => idsOf(await context.raw().find()).join()));
      expect(new Set(orders).size).toBe(3);
      const sorted = await context.raw().find({ orderBy: { [DOCUMENT_ID]: 'asc' }, limit: 4 });
      expect(idsOf(sorted)).toEqual(['Z', '__id10__', '__id5__', 'a']);
    });

    test.each<[string, any, number]>([
      ['no order', {}, 8],
      ['an order with ties', { orderBy: { half: 'asc' } }, 8],
      ['a range', { where: { half: gt(-1) } }, 8],
      ['a limit', { limit: 6 }, 6],
      ['an offset', { offset: 2 }, 6],
      ['a projection', { select: ['text'], orderBy: { half: 'desc' } }, 8],
    ])('find and stream give each document once although answers break: %s', async (_, options, count) => {
      await store(LETTERS);
      const items = await breaking();
      for (let round = 0; round < 5; round++) {
        const streamed: string[] = [];
        for await (const { id } of items().stream(options)) streamed.push(id);
        for (const ids of [streamed, idsOf(await items().find(options))]) {
          expect([ids.length, new Set(ids).size]).toEqual([count, count]);
        }
      }
    });

    test('pages hold each document once, although their order has ties', async () => {
      await store(LETTERS);
      const seen: string[] = [];
      let after: string | undefined;
      do {
        const page = await context.raw().page({ orderBy: { half: 'asc' }, size: 3, after });
        seen.push(...idsOf(page.items));
        after = page.next ?? undefined;
      } while (after);
      expect(seen.join('')).toBe('dfghabce');
    });

    test('deleteRecursive reaches ids on both sides of the numeric ones, and spares neighbours', async () => {
      const ids = ['!', '0', 'A', 'Z', '__id-1__', '__id7__', '_x', 'a', 'é'];
      const places = ['c', 'c/0/below', 'c/z/below', 'c!', 'c0', 'b'];
      await Promise.all(places.map((place) => store(ids, place)));
      expect(await context.db.deleteRecursive(context.path('c'))).toEqual({ succeeded: 27, failed: 0 });
      expect(await Promise.all(places.map((place) => context.raw(place).count()))).toEqual([0, 0, 0, 9, 9, 9]);
    });

    test('deleteMany and deleteRecursive go on past their first page', async () => {
      await store(Array.from({ length: 2200 }, (_, i) => `${'0Aa'[i % 3]}${i}`));
      expect(await context.raw().deleteMany({ where: { half: gt(0) } }, { throttle: false })).toMatchObject({
        succeeded: 1100,
      });
      await context.db.deleteRecursive(context.path('items'), { throttle: false });
      expect(await context.raw().count()).toBe(0);
    });
  });
});
