import { Exclude, Expose, Transform, Type, instanceToPlain } from 'class-transformer';
import { TransformOperationExecutor } from 'class-transformer/cjs/TransformOperationExecutor';
import fc from 'fast-check';
import { Field, GeoPoint, Model, Ref, Timestamp, Vector } from 'kindling-odm';

// toJSON follows a plan of its own, and must give just what class-transformer would.

const NAMES = ['a', 'b', 'c', 'd', '_a', 'then'];
const name = fc.constantFrom(...NAMES);
const optionsOf = (more = {}) =>
  fc.record(
    {
      groups: fc.constantFrom([], ['admin']),
      toClassOnly: fc.boolean(),
      toPlainOnly: fc.boolean(),
      since: fc.constant(2),
      ...more,
    },
    { requiredKeys: [] },
  );

const TRANSFORMS = {
  same: ({ value }) => value,
  nothing: () => undefined,
  wrap: ({ value }) => ({ wrapped: [value] }),
  kind: ({ value }) => Object.prototype.toString.call(value),
  context: ({ key, obj, type, options }) => [key, Object.keys(obj), type, options.groups, options.exposeUnsetFields],
  date: () => new Date(5),
};

class Stranger {
  @Exclude() a = 1;
  b = 2;
}

const decoration = fc.oneof(
  { weight: 3, arbitrary: fc.record({ is: fc.constant('Field') }) },
  fc.record({ is: fc.constant('Exclude'), options: optionsOf() }),
  fc.record({ is: fc.constant('Expose'), options: optionsOf({ name }) }),
  fc.record({ is: fc.constant('Transform'), options: optionsOf(), by: fc.constantFrom(...Object.keys(TRANSFORMS)) }),
  fc.record({
    is: fc.constant('Type'),
    type: fc.constantFrom('String', 'Number', 'Date', 'Object', 'Stranger', 'Nested'),
  }),
);

/** A class and its bases, the base first. */
const lineage = fc.array(
  fc.record({
    strategy: fc.constantFrom('none', 'none', 'none', 'Exclude', 'Expose'),
    members: fc.dictionary(name, fc.constantFrom('accessor', 'getter', 'method'), { maxKeys: 1 }),
    decorations: fc.array(fc.tuple(name, decoration), { maxLength: 10, size: 'max' }),
  }),
  { minLength: 1, maxLength: 3 },
);

/** Each value is a function of the nested class, which is made only with the case. */
type Maker = (Nested: any) => unknown;
const made = (entries: [string, Maker][], Nested) => entries.map(([key, make]) => [key, make(Nested)] as const);
const { value } = fc.letrec<{ value: Maker; entries: [string, Maker][] }>((tie) => ({
  entries: fc.array(fc.tuple(fc.constantFrom(...NAMES, 'constructor'), tie('value')), { maxLength: 3 }),
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom<unknown>(undefined, null, 0, 1.5, NaN, '', 'text', true, 7n).map((simple) => () => simple),
    fc.date({ noInvalidDate: false }).map((date) => () => date),
    fc.constantFrom<Maker>(
      () => new Timestamp(1, 2000),
      () => new GeoPoint(1, 2),
      () => new Vector([1]),
      () => new Ref('a/b'),
      (Nested) => Object.assign(new Ref('a/b'), { value: new Nested() }),
      () => Buffer.from('hi'),
      () => new URL('https://example.com'),
      () => new Stranger(),
      () => ({ toJSON: () => ({ own: 'form' }) }),
      () => () => 'called',
    ),
    fc.array(tie('value'), { maxLength: 3 }).map((items) => (Nested) => items.map((make) => make(Nested))),
    fc.array(tie('value'), { maxLength: 2 }).map((items) => (Nested) => new Set(items.map((make) => make(Nested)))),
    tie('entries').map((entries) => (Nested) => Object.fromEntries(made(entries, Nested))),
    tie('entries').map((entries) => (Nested) => new Map(made(entries, Nested))),
    { weight: 2, arbitrary: tie('entries').map((entries) => (Nested) => filled(Nested, made(entries, Nested))) },
  ),
}));

function filled(type, entries: (readonly [string, unknown])[]) {
  const instance = new type();
  for (const [key, item] of entries) if (key !== 'constructor') Reflect.set(instance, key, item);
  return instance;
}

function define(levels, root, Nested?) {
  const types = { String, Number, Date, Object, Stranger, Nested };
  return levels.reduce((Base, { strategy, members, decorations }) => {
    class Level extends Base {}
    for (const [key, kind] of Object.entries(members)) {
      const get = function (this: any) {
        return this[`_${key}`];
      };
      const set = function (this: any, given) {
        this[`_${key}`] = given;
      };
      Object.defineProperty(Level.prototype, key, kind === 'method' ? { value: get, writable: true } : { get, set });
    }
    for (const [key, { is, options, by, type }] of decorations) {
      const decorators = {
        Field: () => Field({ type: () => Object }),
        Exclude: () => Exclude(options),
        Expose: () => Expose(options),
        Transform: () => Transform(TRANSFORMS[by], options),
        Type: () => Type(() => types[type]),
      };
      decorators[is]()(Level.prototype, key);
    }
    if (strategy !== 'none') ({ Exclude, Expose })[strategy]()(Level);
    return Level;
  }, root);
}

/** The data and its text, in which the order of keys shows too, or the kind of error. */
function outcome(make: () => object) {
  const replacer = (_key, item) => (typeof item === 'bigint' ? `${item}n` : item);
  try {
    const data = make();
    const keys = Object.entries(data).map(([key, item]) => [key, Object.prototype.toString.call(item)]);
    return { keys, text: JSON.stringify(data, replacer) };
  } catch (error) {
    return { error: (error as Error).name };
  }
}

test('random classes give what instanceToPlain gives', () => {
  let compared = 0;
  const entries = fc.array(fc.tuple(name, value), { minLength: 2, maxLength: 6 });
  const property = fc.property(lineage, lineage, entries, (outer, inner, data) => {
    const Nested = define(inner, class {});
    const model = filled(define(outer, Model, Nested), made(data, Nested));
    const actual = outcome(() => model.toJSON());
    const expected = outcome(() => instanceToPlain(model, { exposeUnsetFields: false }));
    if (expected.keys?.length) compared++;
    expect(actual).toEqual(expected);
  });
  fc.assert(property, { seed: 18, numRuns: 1500 });
  expect(compared).toBeGreaterThan(750);
});

class Tag {
  @Field() label = 'a';
  @Field() @Exclude() secret = 's';
}

class Book extends Model {
  @Field() @Expose({ name: 'name' }) title = 'Dune';
  @Field() @Transform(({ value }) => value + 1) pages = 1;
  @Field({ type: () => Date }) at = new Date(0);
  @Field({ type: () => [Tag] }) @Type(() => Tag) tags = [new Tag()];
}

test('an ordinary model needs nothing of class-transformer but its metadata', () => {
  const transform = jest.spyOn(TransformOperationExecutor.prototype, 'transform');
  expect(new Book().toJSON()).toEqual({
    name: 'Dune',
    pages: 2,
    at: '1970-01-01T00:00:00.000Z',
    tags: [{ label: 'a' }],
  });
  expect(transform).not.toHaveBeenCalled();
  instanceToPlain(new Book());
  expect(transform).toHaveBeenCalled();
  transform.mockRestore();
});

test('a decorator that is applied after the first toJSON holds from then on', () => {
  class Base extends Book {}
  class Late extends Base {}
  const forms = () => [new Late().toJSON(), instanceToPlain(new Late())];
  for (const form of forms()) expect(form).toMatchObject({ name: 'Dune', pages: 2 });
  Exclude()(Late.prototype, 'pages');
  Transform(() => 'never')(Base.prototype, 'at');
  for (const form of forms()) expect([form.pages, form.at]).toEqual([undefined, 'never']);
});

test('the result shares nothing with the model', () => {
  class Holder extends Model {
    @Field({ type: () => Object }) v = { list: [{ n: 1 }] };
  }
  const model = new Holder();
  (model.toJSON() as any).v.list[0].n++;
  expect(model.v.list[0].n).toBe(1);
});
