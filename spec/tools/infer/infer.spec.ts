import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { GeoPoint, Ref } from 'kindling-odm';
import { inferModels, migrate, type InferOptions } from 'kindling-odm/tools';
import { skeletonOf } from '../../../lib/tools/infer/skeleton';
import { sourceFile } from '../../../lib/tools/infer/source-file';
import { anyId, arrayOf, mapOf } from '../../export-files/support/random-fields';
import { idAt, numbered, useProject } from '../support/rig';

const rig = useProject();

const infer = async (options?: InferOptions) => (await inferModels(rig.db, options)).source;
const pathsIn = (source: string) => [...source.matchAll(/^@Collection\('(.*?)'/gm)].map(([, path]) => path);
const randomId = (i: number) => createHash('sha256').update(String(i)).digest('base64').replace(/\W/g, '').slice(0, 20);

test('the file reads as a person would have written it', async () => {
  await rig.store({
    'authors/a': { full_name: 'Ann', home_town: { postal_code: '1', spot: new GeoPoint(1, 2) } },
    'authors/gone/books/1': {
      title: 'A',
      author: new Ref('authors/a'),
      prices: { EUR: 1.5, USD: 2 },
      sold: 2n ** 60n,
      year: 1,
    },
    'authors/gone/books/2': {
      title: null,
      author: new Ref('authors/b'),
      prices: {},
      sold: 1,
      year: '2',
      tags: [{ at: new Date(0) }],
    },
  });
  await migrate(rig.db, [{ name: 'm', collection: 'authors', up() {} }]);
  expect(await infer()).toMatchInlineSnapshot(`
   "// Inferred by kindling-odm from a sample. The comments give counts within that sample.
   // Edit it freely, and audit the models to hear of the documents that the sample missed.
   import { Collection, DocumentId, ExplicitNull, Field, GeoPoint, Model, PathParam, Ref, recordOf } from 'kindling-odm';

   export class AuthorHomeTown {
     @Field({ type: () => String }) postalCode!: string;
     @Field({ type: () => GeoPoint }) spot!: GeoPoint;
   }

   /** From 1 document. */
   @Collection('authors', { naming: 'snake_case' })
   export class Author extends Model {
     @DocumentId() id!: string;
     @Field({ type: () => String }) fullName!: string;
     @Field({ type: () => AuthorHomeTown }) homeTown!: AuthorHomeTown;
   }

   export class BookTag {
     @Field({ type: () => Date }) at!: Date;
   }

   /** From 2 documents. */
   @Collection('authors/{authorId}/books')
   export class Book extends Model {
     @DocumentId() id!: string;
     @PathParam() authorId!: string;
     @Field({ type: () => Ref, ref: () => Author }) author!: Ref<Author>;
     /** Different keys: 2. */
     @Field({ type: () => recordOf(Number) }) prices!: Record<string, number>;
     /** Beyond 2^53 in 1 of 2. */
     @Field({ type: () => BigInt }) sold!: bigint;
     /** Absent in 1 of 2. */
     @Field({ type: () => [BookTag], optional: true }) tags?: BookTag[];
     /** Null in 1 of 2. */
     @ExplicitNull({ type: () => String }) title!: string | null;
     /** Mixed types: a number in 1, a string in 1. */
     @Field({ type: () => Object }) year!: unknown;
   }
   "
  `);
});

test('enums and discriminators are only suggested, and no stored value is shown', async () => {
  const payment = (i: number) =>
    i % 2 ? { kind: 'secret-card', digits: `x${i}` } : { kind: 'secret-bank', iban: `y${i}` };
  await rig.store(
    numbered('payments', 20, (i) => ({
      ...payment(i),
      state: `secret-${i % 3}`,
      by: { [`secret${i}@example.com`]: 1 },
    })),
  );
  const source = await infer();
  expect(source).toMatch(/perhaps a @Discriminator\. \*\/\n {2}@Field\(\{ type: \(\) => String \}\) kind!: string;/);
  expect(source).toMatch(/perhaps an enum\. \*\/\n {2}@Field\(\{ type: \(\) => String \}\) state!: string;/);
  expect(source).not.toContain('secret');
});

test.each<[string, (i: number) => object, boolean]>([
  ['random ids', (i) => ({ [randomId(i)]: true, [randomId(i + 1)]: true }), true],
  ['one of a few random ids', (i) => ({ [randomId(i % 3)]: true }), true],
  ['dates', () => ({ '2030-01-01': 1, '2030-01-02': 2 }), true],
  ['currencies', () => ({ EUR: 1, USD: 2 }), true],
  ['languages', () => ({ en: 'a', de: 'b' }), true],
  ['numbered ids', (i) => ({ [`user_${i % 7}`]: 1 }), true],
  ['user names', (i) => ({ [`ann${'abcdefghijklmnopqrst'[i]}`]: 'owner' }), true],
  ['an address', () => ({ line1: 'a', line2: 'b', zip: 'c' }), false],
  ['a point', () => ({ lat: 1, lng: 2 }), false],
  ['a size', () => ({ min: 1, max: 2, avg: 3, sum: 4, len: 5 }), false],
  ['long field names', () => ({ notificationSettings: true, isEmailAddressPublic: true }), false],
  ['optional fields', (i) => ({ name: 'a', [`extra${'abcdefghij'[i % 10]}`]: 'b' }), false],
])('a map of %s', async (_, make, isRecord) => {
  await rig.store(numbered('items', 20, (i) => ({ map: make(i) })));
  expect(await infer()).toContain(isRecord ? 'map!: Record<string, ' : 'map!: ItemMap;');
});

test.each([
  { 'ann@example.com': 1, total: 2, other: 3 },
  { aB3dE5gH7jK9mN1pQ2rS4tU6vW8x: 1, owner: 2, kind: 3 },
  { cus_NffrFeUfNV2Hib: 1 },
  { '-Nxabcdefghijklmnop_': 1 },
  { '01ARZ3NDEKTSV4RRFFQ69G5FAV': 1 },
  { 'shop.example.com': 1 },
])('the keys of %j stay out of the file', async (map) => {
  await rig.store({ 'items/a': { map } });
  const source = await infer();
  expect(source).toContain('map!: Record<string, number>');
  expect(source).not.toContain(Object.keys(map)[0]);
});

test.each(['numberOfItemsInTheCart', 'oauth2AccessTokenExpiresAt', 'HTTPSURLForAPI', 'sha256OfTheBodyInBase64'])(
  '%s is a field',
  async (key) => {
    await rig.store({ 'items/a': { map: { [key]: 1 } } });
    expect(await infer()).toContain('map!: ItemMap;');
  },
);

test('subcollections that are all named by data share a model', async () => {
  await rig.store({ 'logs/a/2030-01-01/1': {}, 'logs/b/ann@example.com/1': {} });
  expect(pathsIn(await infer())).toEqual(['logs', 'logs/{logId}/{collectionId}']);
});

test('a shared model reads all that its path covers', async () => {
  const days = Array.from({ length: 51 }, (_, day) => [`logs/a/${day}/1`, { n: 1 }]);
  await rig.store({ ...Object.fromEntries(days), 'logs/a/notes/1': {} });
  const source = await infer();
  expect(pathsIn(source)).toEqual(['logs', 'logs/{logId}/notes', 'logs/{logId}/{collectionId}']);
  expect(source).toContain('n?: number');
});

describe('the sample', () => {
  test.each<[string, (i: number) => string]>([
    ['random', randomId],
    ['counted', String],
    ['padded', (i) => `order-${idAt(i)}`],
    ['dated', (i) => new Date(1.7e12 + i * 3.6e6).toISOString()],
  ])('is spread over %s ids, and costs little more than its size', async (_, idOf) => {
    const ids = Array.from({ length: 3000 }, (_, i) => idOf(i)).sort();
    await rig.store(Object.fromEntries(ids.map((id, i) => [`items/${id}`, { [`fifth${Math.floor(i / 600)}`]: true }])));
    const { source, reads } = await inferModels(rig.db, { sample: 200 });
    expect(source).toContain('From a sample of 200 documents.');
    expect(source.match(/fifth\d/g)).toHaveLength(5);
    expect(reads).toBe(rig.db.usage().reads);
    expect(reads).toBeLessThan(400);
  });

  test('takes no document twice, whatever the ids', async () => {
    const ids = [...new Set([...fc.sample(anyId, { seed: 1, numRuns: 200 }), '__id7__', '__id10__', '\u{10ffff}'])];
    await rig.store(Object.fromEntries(ids.map((id, i) => [`items/${id}`, { [`f${i}`]: true }])));
    const source = await infer({ sample: ids.length - 1 });
    expect(source.match(/ f\d+\?/g)).toHaveLength(ids.length - 1);
  });

  test.each(['d00777', 'd00777-missing', 'z-missing'])('finds the only subcollection, under %s', async (parent) => {
    await rig.store({ ...numbered('items', 1000, () => ({})), [`items/${parent}/notes/a`]: {} });
    expect(pathsIn(await infer({ sample: 40 }))).toEqual(['items', 'items/{itemId}/notes']);
  });
});

test('subcollections are found at any depth under missing parents, and `collections` chooses', async () => {
  await rig.store({ 'shops/a/aisles/b/boxes/c': { n: 1 }, 'users/a': {}, 'users/a/boxes/b': {} });
  expect(pathsIn(await infer({ collections: ['shops'] }))).toEqual([
    'shops',
    'shops/{shopId}/aisles',
    'shops/{shopId}/aisles/{aisleId}/boxes',
  ]);
  expect(pathsIn(await infer({ collections: ['users/a/boxes'] }))).toEqual(['users/a/boxes']);
});

test('a collection id with braces, which no path can hold, becomes a parameter', async () => {
  await rig.storeFields({ '{x}/a': {} });
  expect(await infer()).toContain("bound as a parameter. */\n@Collection('{collectionId}')");
});

test("the Enterprise edition's nested arrays and BSON values are untyped", () => {
  const fields = { grid: arrayOf([arrayOf([])]), oid: mapOf({ __oid__: { stringValue: '507f191e810c19729de860ea' } }) };
  const sample = { pattern: ['items'], documents: [skeletonOf(fields)], whole: true, hidesSubcollections: false };
  expect(sourceFile([sample], 'projects/p/databases/d')).toMatch(/grid!: unknown\[\];[^]*oid!: unknown;/);
});

test('an empty database gives an empty module', async () => {
  expect(await infer()).toContain('export {};');
});

test.each([
  [{ collections: ['nothing'] }, 'no such collection holds any document'],
  [{ collections: 'books' }, '`collections` must be a list'],
  [{ collections: ['a/b'] }, "not a collection's path"],
  [{ sample: 0 }, 'sample must be a whole number from 1'],
  [{ samples: 5 }, 'no option "samples"'],
])('%j is refused', async (options, message) => {
  await expect(infer(options as InferOptions)).rejects.toThrow(message);
});
