import fc from 'fast-check';
import { Collection, ExplicitNull, Field, GeoPoint, Model, Timestamp, Vector, fieldPath, recordOf } from 'kindling-odm';
import { useDatabase } from '../../support/database';

const context = useDatabase();

const key = fc
  .oneof(
    fc.string({ unit: 'binary', minLength: 1, maxLength: 6 }),
    fc.constantFrom('a.b', '`', '\\', 'constructor', 'toString', '2fa-mode', ' ', '0'),
  )
  .filter((name) => !/^__.*__$/s.test(name));

const scalar = fc.oneof(
  fc.constant(null),
  fc.boolean(),
  fc.string({ unit: 'binary' }),
  fc.double().map((value) => (value === 0 ? 0 : value)),
  fc.maxSafeInteger(),
  fc.bigInt(2n ** 53n, 2n ** 63n - 1n),
  fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  fc.tuple(fc.integer(), fc.nat(999_999)).map(([seconds, micros]) => new Timestamp(seconds, micros * 1000)),
  fc.tuple(fc.integer({ min: -90, max: 90 }), fc.integer({ min: -180, max: 180 })).map(([a, b]) => new GeoPoint(a, b)),
  fc.array(fc.integer(), { minLength: 1, maxLength: 3 }).map((values) => new Vector(values)),
);

const { record } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalar,
    tie('record'),
    fc.array(fc.oneof({ maxDepth: 2 }, scalar, tie('record')), { maxLength: 3 }),
  ),
  record: fc.dictionary(key, tie('value'), { maxKeys: 3, noNullPrototype: true }),
}));

/** jest's equality trips over a key named `constructor`. */
function entries(value) {
  if (Array.isArray(value)) return value.map(entries);
  if (value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return new Map(Object.entries(value).map(([name, inner]) => [name, entries(inner)]));
}

test('values survive a round trip', async () => {
  await fc.assert(
    fc.asyncProperty(record, async (data) => {
      await context.raw().set('a', data as object);
      expect(entries((await context.raw().getOrFail('a')).data)).toEqual(entries(data));
    }),
    { seed: 11, numRuns: 100 },
  );
});

test('field paths reach their field in a patch, a filter and a selection', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(key, { minLength: 1, maxLength: 3 }), async (path) => {
      await context.raw().set('a', {});
      await context.raw().update('a', { [fieldPath(...path)]: 1 });
      const [{ data }] = await context.raw().find({ where: { [fieldPath(...path)]: 1 }, select: [fieldPath(...path)] });
      expect(entries(data)).toEqual(path.reduceRight<unknown>((inner, name) => new Map([[name, inner]]), 1));
    }),
    { seed: 12, numRuns: 50 },
  );
});

test('ids name that very document, also as path parameters', async () => {
  const examples: [string][] = [
    ['row#7'],
    ['why?'],
    ['50%'],
    ['a%2Fb'],
    ['x:commit'],
    ['é'],
    ['a b+c'],
    ['...'],
    ['{id}'],
    ['documents'],
  ];
  await fc.assert(
    fc.asyncProperty(
      key.filter((id) => !id.includes('/') && id !== '.' && id !== '..'),
      async (id) => {
        const children = context.db.collection(context.path('parents/{parent}/children'), { parent: id });
        await children.set(id, { id });
        const found = [await children.getOrFail(id), ...(await children.find())];
        expect(found).toMatchObject(
          Array(2).fill({ id, path: context.path(`parents/${id}/children/${id}`), data: { id } }),
        );
      },
    ),
    { seed: 13, numRuns: 50, examples },
  );
});

describe('random edits to a loaded model', () => {
  class Leaf {
    @Field() tag!: number;
    @Field('n_stored') n!: number;
    @Field({ optional: true }) note?: string;
    @Field({ optional: true }) at?: Date;
  }
  class Branch {
    @Field({ type: () => [Leaf] }) leaves!: Leaf[];
    @Field({ optional: true }) leaf?: Leaf;
  }
  @Collection('c')
  class Tree extends Model {
    @Field() branch!: Branch;
    @Field({ type: () => [Branch] }) branches!: Branch[];
    @Field({ type: () => recordOf(Leaf) }) byKey!: Record<string, Leaf>;
    @ExplicitNull({ type: () => String }) label!: string | null;
  }

  const at = Timestamp.parse('2030-01-01T00:00:07.000450Z');
  // Every stored leaf has its own tag, and an unknown field that repeats it.
  const leaf = (tag: number) => ({ tag, n_stored: 0, note: 'n', at, unknown: { tag } });
  const branch = (tag: number) => ({ leaves: [leaf(tag + 1), leaf(tag + 2)], leaf: leaf(tag + 3), unknown: 'kept' });
  const document = {
    branch: branch(10),
    branches: [branch(20), branch(30)],
    byKey: { a: leaf(1), 'b.c': leaf(2) },
    label: 'l',
    unknown: [at],
  };

  const branchesOf = (tree: Tree) => [tree.branch, ...tree.branches];
  const leavesOf = (tree: Tree) => [
    ...branchesOf(tree).flatMap(({ leaves, leaf }) => [...leaves, ...(leaf ? [leaf] : [])]),
    ...Object.values(tree.byKey),
  ];
  const pick = <T>(items: T[], n: number): Partial<T> => items[n % items.length] ?? {};
  const fresh = (n: number) => Object.assign(new Leaf(), { tag: -1, n });
  const edits: ((tree: Tree, n: number) => unknown)[] = [
    (tree, n) => (pick(leavesOf(tree), n).n = n / 2),
    (tree, n) => (pick(leavesOf(tree), n).note = n % 2 ? undefined : `note ${n}`),
    (tree, n) => pick(leavesOf(tree), n).at?.setTime(n),
    (tree, n) => pick(branchesOf(tree), n).leaves?.splice(n % 3, 0, fresh(n)),
    (tree, n) => pick(branchesOf(tree), n).leaves?.splice(n % 2, 1),
    (tree, n) => pick(branchesOf(tree), n).leaves?.reverse(),
    (tree, n) => pick(branchesOf(tree), n).leaves?.push(...(pick(branchesOf(tree), n + 1).leaves?.splice(0, 1) ?? [])),
    (tree, n) => (pick(branchesOf(tree), n).leaf = undefined),
    (tree) => tree.branches.reverse(),
    (tree) => tree.branches.pop(),
    (tree, n) => (tree.byKey[`new.${n % 2}`] = fresh(n)),
    (tree, n) => delete tree.byKey[pick(Object.keys(tree.byKey), n) as string],
    (tree, n) => (tree.label = n % 2 ? null : `label ${n}`),
  ];

  const storedLeaf = ({ tag, n, note, at: date }: Leaf) => ({
    ...{ tag, n_stored: n, note, unknown: tag < 0 ? undefined : { tag } },
    at: date && (date.getTime() === at.toMillis() ? at : Timestamp.fromDate(date)),
  });
  const storedBranch = ({ leaves, leaf }: Branch) => ({
    leaves: leaves.map(storedLeaf),
    leaf: leaf && storedLeaf(leaf),
    unknown: 'kept',
  });

  test('leave the document equal to the model, with its unknown fields, save after save', async () => {
    const rounds = fc.array(fc.array(fc.tuple(fc.nat(edits.length - 1), fc.nat(100)), { maxLength: 6 }), {
      minLength: 1,
      maxLength: 3,
    });
    await fc.assert(
      fc.asyncProperty(rounds, async (steps) => {
        await context.raw().set('a', document);
        const trees = context.repository(Tree);
        const tree = await trees.getOrFail('a');
        for (const round of steps) {
          for (const [edit, n] of round) edits[edit](tree, n);
          await trees.save(tree);
        }
        expect(await trees.getOrFail('a')).toEqual(tree);
        expect((await context.raw().getOrFail('a')).data).toEqual({
          branch: storedBranch(tree.branch),
          branches: tree.branches.map(storedBranch),
          byKey: Object.fromEntries(Object.entries(tree.byKey).map(([name, value]) => [name, storedLeaf(value)])),
          label: tree.label,
          unknown: [at],
        });
      }),
      { seed: 14, numRuns: 150 },
    );
  });
});
