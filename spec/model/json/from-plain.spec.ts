import { Expose, Transform, Type, instanceToInstance, plainToInstance } from 'class-transformer';
import { Field, Model, recordOf } from 'kindling-odm';

// Left to itself, class-transformer throws on each of these values, since it calls every object's `constructor`.

const url = new URL('https://example.com/a');

class Link {
  @Field() to!: URL;
}

class Page extends Model {
  @Field() site?: URL;
  @Field({ type: () => [URL] }) mirrors?: URL[];
  @Field() link?: Link;
  @Field({ type: () => [Link] }) @Type(() => Link) links?: Link[];
  @Field({ type: () => recordOf(Number) }) counts?: Record<string, number>;
  @Field({ type: () => Object }) @Expose({ name: 'more' }) extra?: unknown;
}

describe.each<[string, object]>([
  ['a URL', { site: url }],
  ['an array of URLs', { mirrors: [url] }],
  ['a URL in a nested class', { link: { to: url } }],
  ['a URL under @Type', { links: [{ to: url }] }],
  ['a key named constructor', { counts: { constructor: 1, other: 2 } }],
  ['the same in a nested class', { link: { to: url, constructor: 'x' } }],
])('%s', (_name, data) => {
  test.each([{}, { enableImplicitConversion: true }])('passes plainToInstance with %j', (options) => {
    expect(JSON.stringify(plainToInstance(Page, data, options))).toBe(JSON.stringify(Page.from(data)));
  });

  test('passes instanceToInstance', () => {
    const page = Page.from(data);
    expect(JSON.stringify(instanceToInstance(page))).toBe(JSON.stringify(page));
  });
});

test('a URL stays a URL, and is a copy', () => {
  for (const { site } of [plainToInstance(Page, { site: url }), instanceToInstance(Page.from({ site: url }))]) {
    expect(site).toEqual(url);
    expect(site).not.toBe(url);
  }
});

test('a key named constructor stays, at any depth and under an exposed name', () => {
  const more = [{ deep: { constructor: { name: 'x' } } }];
  const page = plainToInstance(Page, { more });
  expect(JSON.stringify(page)).toBe(JSON.stringify({ more }));
});

test("the application's @Transform still gets the value", () => {
  class Counts extends Model {
    @Field({ type: () => Object }) @Transform(({ value }) => Object.keys(value)) keys: unknown;
  }
  expect(plainToInstance(Counts, { keys: { a: 1 } }).keys).toEqual(['a']);
});
