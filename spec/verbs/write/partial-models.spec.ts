import fc from 'fast-check';
import { BeforeSave, Collection, ExplicitNull, Field, Model, increment, mapOf, recordOf } from 'kindling-odm';
import { useDatabase } from '../../support/database';

const context = useDatabase();

class Size {
  @Field('width') w: number = 0;
  @Field({ optional: true }) h?: number;
}

@Collection('c')
class Item extends Model {
  @Field() n: number = 1;
  @Field({ optional: true }) note?: string;
  @ExplicitNull({ type: () => String }) owner!: string | null;
  @Field() size: Size = new Size();
  @Field({ optional: true }) box?: Size;
  @Field({ type: () => recordOf(Number) }) limits: Record<string, number> = { a: 1, b: 2 };
  @Field({ type: () => recordOf(Size), optional: true }) parts?: Record<string, Size>;
  @Field({ type: () => mapOf(Number) }) totals = new Map<string, number>();
  @Field({ type: () => [Size] }) list: Size[] = [];
}

let seenByHook: unknown;
class Hooked extends Item {
  @BeforeSave() look() {
    seenByHook = this.toJSON();
  }
}

const some = <T extends object>(shape: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(shape, { requiredKeys: [] });
const digit = fc.integer({ min: 3, max: 9 });
const size = some({ width: digit, h: digit, unknown: digit });
const documents = some({
  n: digit,
  note: fc.constant('note'),
  owner: fc.constantFrom('ann', null),
  size,
  box: size,
  limits: some({ a: digit, c: digit }),
  parts: some({ p: size, q: size }),
  totals: some({ a: digit, b: digit }),
  list: fc.array(size, { maxLength: 2 }),
  unknown: digit,
}).map((data) => JSON.parse(JSON.stringify(data)));
const PATHS = 'n note owner size size.w box box.h limits limits.a parts.p parts.q.h totals.a list'.split(' ');
const EDITS: ((item: any) => unknown)[] = [
  (item) => (item.n = 20),
  (item) => (item.note = item.note ? undefined : 'new'),
  (item) => (item.owner = 'bo'),
  (item) => item.size && (item.size.w = 20),
  (item) => item.box && (item.box.h = 20),
  (item) => item.limits && (item.limits.a = 20),
  (item) => item.parts?.p && (item.parts.p.h = 20),
  (item) => item.totals?.set('z', 20),
  (item) => item.list?.push(new Size()),
  (item) => item.$transforms.set('totals.b', increment(1)),
];

test('a hook sees a partial model as the whole one, and changes nothing about what its save stores or shows', async () => {
  const saveAs = async (type: typeof Item, data: object, select: string[], edits: typeof EDITS, fails: boolean) => {
    const items = context.repository(type);
    await context.raw().set('a', data);
    const [item] = await items.find({ select: select as never[] });
    for (const edit of edits) edit(item);
    const before = [item.toJSON(), item.$changes()];
    if (fails) {
      const abandoned = context.db.batch(async (batch) => {
        await items.in(batch).save(item);
        throw new Error('abandoned');
      });
      await expect(abandoned).rejects.toThrow('abandoned');
      expect([item.toJSON(), item.$changes()]).toEqual(before);
    }
    await items.save(item);
    expect(item.$changes()).toEqual({ added: [], updated: [], removed: [] });
    return { stored: (await context.raw().getOrFail('a')).data, shown: item.toJSON() };
  };
  const property = fc.asyncProperty(
    documents,
    fc.subarray(PATHS, { minLength: 1, maxLength: 5 }),
    fc.subarray(EDITS, { maxLength: 4 }),
    fc.boolean(),
    async (data, select, edits, fails) => {
      const plain = await saveAs(Item, data, select, edits, fails);
      const hooked = await saveAs(Hooked, data, select, edits, fails);
      expect(hooked.stored).toEqual(plain.stored);
      if (edits.includes(EDITS.at(-1)!)) return;
      expect(hooked.shown).toEqual(plain.shown);
      expect(seenByHook).toEqual((await context.repository(Item).getOrFail('a')).toJSON());
    },
  );
  await fc.assert(property, { seed: 12, numRuns: Number(process.env.KINDLING_RUNS ?? 60) });
}, 600_000);
