import { BeforeSave, Collection, EncodeError, Field, Model, arrayUnion, defineCodec } from 'kindling-odm';
import { useDatabase } from '../support/database';

const context = useDatabase();
const MEGABYTE = 'x'.repeat(1_000_000);

test.each([
  ['batch', { text: MEGABYTE }, 12],
  ['batch', { list: arrayUnion(MEGABYTE) }, 12],
  ['transaction', { list: new Array(100_000).fill(true) }, 8],
] as const)('a %s is refused at the write that passes the size of a request', async (kind, data, last) => {
  let asked = 0;
  const refused = context.db[kind](async (unit) => {
    while (asked++ < 600) await context.raw().in(unit).set(`d${asked}`, data);
  });
  await expect(refused).rejects.toThrow(EncodeError);
  await expect(refused).rejects.toThrow(`the ${kind} is past the 10 MiB`);
  expect([asked, context.requests]).toEqual([last, []]);
});

describe('writes that are not awaited one by one', () => {
  const encode = jest.fn((text: string) => text);
  @Collection('c')
  class Page extends Model {
    @Field({ codec: defineCodec({ encode, decode: String }) }) text!: string;
  }
  class Hooked extends Page {
    @BeforeSave() async wait() {
      await null;
    }
  }

  test.each([
    ['create', Page],
    ['set', Page],
    ['update', Page],
    ['create', Hooked],
    ['set', Hooked],
  ] as const)('are not encoded once the limit is passed: %s of %p', async (verb, type) => {
    encode.mockClear();
    const data = { text: MEGABYTE };
    const refused = context.db.batch((batch) => {
      const pages = context.repository(type).in(batch);
      const write = (_: unknown, i: number) => (verb === 'create' ? pages.create(data) : pages[verb](`d${i}`, data));
      return Promise.all(Array.from({ length: 600 }, write));
    });
    await expect(refused).rejects.toThrow('the batch is past the 10 MiB');
    expect([encode.mock.calls.length, context.requests]).toEqual([12, []]);
  });
});

test('many small creates add up too', async () => {
  @Collection('c')
  class Flags extends Model {
    @Field({ type: () => [Boolean] }) flags: boolean[] = new Array(10_000).fill(true);
  }
  let asked = 0;
  const refused = context.db.batch(async (batch) => {
    while (asked++ < 600) await context.repository(Flags).in(batch).create({});
  });
  await expect(refused).rejects.toThrow(EncodeError);
  expect(asked).toBe(73);
});
