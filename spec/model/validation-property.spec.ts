import * as cv from 'class-validator';
import fc from 'fast-check';
import { Collection, Field, Model, ValidationError } from 'kindling-odm';
import { mapperOf } from '../../lib/model/mapper';

// The rules are run without class-validator's executor. This holds the result against that executor's own.

let calls: string[] = [];
const counted = (name: string, value: unknown, valid: boolean) => (
  calls.push(`${name} ${JSON.stringify(value)}`),
  valid
);

@cv.ValidatorConstraint({ name: 'short' })
class Short implements cv.ValidatorConstraintInterface {
  validate = (value: unknown, { constraints }: cv.ValidationArguments) =>
    counted('short', value, String(value).length < constraints[0]);
  defaultMessage = () => '$target.$property: $value is not under $constraint1';
}

const custom = (name: string, validate: (value: any, args: any) => any, options: cv.ValidationOptions) =>
  cv.ValidateBy({ name, validator: { validate, defaultMessage: (args) => `${name} ${args?.targetName}` } }, options);

const RULES: Record<string, (options: cv.ValidationOptions) => PropertyDecorator> = {
  string: cv.IsString,
  int: cv.IsInt,
  defined: cv.IsDefined,
  optional: cv.IsOptional,
  allow: cv.Allow,
  length: (options) => cv.Length(2, 3, options),
  min: (options) => cv.Min(2, options),
  otherMin: (options) => cv.Min(4, options),
  oneOf: (options) => cv.IsIn(['ab', 1], options),
  size: (options) => cv.ArrayMinSize(2, options),
  when: (options) => cv.ValidateIf((object, value) => object.a !== value, options),
  short: (options) => cv.Validate(Short, [3], options),
  sibling: (options) =>
    custom('sibling', (value, { object }) => counted('sibling', value, value !== object.b), options),
  truthy: (options) => custom('truthy', (value) => value, options),
  later: (options) => custom('later', async (value) => counted('later', value, typeof value === 'string'), options),
  nested: cv.ValidateNested,
};
const PROPERTIES = ['a', 'b', 'c'];

const rules = fc.array(
  fc.record({
    kind: fc.constantFrom(...Object.keys(RULES)),
    property: fc.constantFrom(...PROPERTIES),
    options: fc.record(
      {
        each: fc.boolean(),
        groups: fc.subarray(['x', 'y']),
        always: fc.boolean(),
        message: fc.constantFrom<cv.ValidationOptions['message']>(
          '$property is $value',
          (args) => `in ${args.property}`,
        ),
        validateIf: fc.constant((_: unknown, value: unknown) => value !== 1),
      },
      { requiredKeys: [] },
    ),
  }),
  { maxLength: 7 },
);
type Rules = typeof rules extends fc.Arbitrary<infer T> ? T : never;

const scalar = fc.constantFrom<unknown>(undefined, null, '', 'ab', 'abcd', 1, 3, 4.5, true);
const flat = fc.record({ a: scalar, b: scalar, c: scalar });
const element = fc.oneof(
  scalar,
  flat.map((data) => ({ unmapped: data })),
);
const value = fc.oneof(
  element,
  fc.record({ as: fc.constantFrom('array', 'set', 'map'), items: fc.array(element, { maxLength: 3 }) }),
);
const values = fc.record({ a: value, b: value, c: value });

function classWith(base: any, own: Rules, mapped: boolean) {
  class Ruled extends base {}
  if (mapped) for (const property of PROPERTIES) Field({ type: () => Object })(Ruled.prototype, property);
  for (const { kind, property, options } of own) RULES[kind]({ ...options })(Ruled.prototype, property);
  return Ruled as any;
}

function issuesOf(errors: cv.ValidationError[], prefix = '', inArray = false): object[] {
  return errors.flatMap(({ property, value, constraints, children = [] }) => {
    const path = inArray ? `${prefix}[${property}]` : prefix ? `${prefix}.${property}` : property;
    const own = Object.values(constraints ?? {}).map((message) => ({ path, message }));
    return [...own, ...issuesOf(children, path, Array.isArray(value))];
  });
}

test("rules give class-validator's issues, in its order, with the same calls of each validator", async () => {
  const outcomes = { valid: 0, invalid: 0 };
  const property = fc.asyncProperty(
    fc.record({ base: rules, own: rules, child: rules, unmapped: rules }),
    fc.option(fc.subarray(['x', 'y']), { nil: undefined }),
    values,
    fc.array(values, { maxLength: 2 }),
    async (declared, groups, data, childData) => {
      // class-validator repeats a nested object's issues for each @ValidateNested on its property.
      const repeats = (list: Rules) =>
        PROPERTIES.some(
          (name) => list.filter(({ kind, property }) => kind === 'nested' && property === name).length > 1,
        );
      fc.pre(!Object.values(declared).some(repeats));

      const Unmapped = classWith(Object, declared.unmapped, false);
      const Child = classWith(class {}, declared.child, true);
      const Root = classWith(classWith(Model, declared.base, true), declared.own, false);
      Field({ type: () => [Child] })(Root.prototype, 'children');
      Collection('c', { groups })(Root);

      const revive = (given: any): unknown => {
        if (given?.unmapped) return Object.assign(new Unmapped(), given.unmapped);
        if (!given?.as) return given;
        const items = given.items.map(revive);
        return given.as === 'array'
          ? items
          : given.as === 'set'
            ? new Set(items)
            : new Map(items.map((item, i) => [`k${i}`, item]));
      };
      const make = (type: any, given: object) =>
        Object.assign(new type(), Object.fromEntries(Object.entries(given).map(([key, held]) => [key, revive(held)])));
      const model = Object.assign(make(Root, data), { children: childData.map((given) => make(Child, given)) });

      calls = [];
      const options = { forbidUnknownValues: false, ...(groups && { groups, always: true, strictGroups: true }) };
      const expected = issuesOf(await cv.validate(model, options));
      for (const [i, child] of model.children.entries())
        expected.push(...issuesOf(await cv.validate(child, options), `children[${i}]`));
      const expectedCalls = calls.splice(0);

      const found = await mapperOf(Root)
        .validator?.checkModel(model, 'Root', false)
        .catch((error) => (error instanceof ValidationError ? error.issues : Promise.reject(error)));
      expect(found ?? []).toEqual(expected);
      expect(calls).toEqual(expectedCalls);
      outcomes[found ? 'invalid' : 'valid']++;
    },
  );
  await fc.assert(property, { seed: 18, numRuns: Number(process.env.KINDLING_RUNS ?? 300) });
  expect(Math.min(outcomes.valid, outcomes.invalid)).toBeGreaterThan(20);
}, 600_000);

test('a check waits for nothing unless a validator is async', () => {
  const ruled = (kind: string) => classWith(Model, [{ kind, property: 'a', options: {} }], true);
  const check = (type: any) => mapperOf(type).validator!.checkSave(Object.assign(new type(), { a: 'ab' }), 'Ruled');
  expect(check(ruled('short'))).toEqual([]);
  expect(check(ruled('later'))).toBeInstanceOf(Promise);
});

test("an application's validator class comes from the container of the moment", async () => {
  @cv.ValidatorConstraint()
  class CustomConstraint {
    valid = true;
    validate() {
      return this.valid;
    }
  }
  const type = classWith(Model, [], true);
  cv.Validate(CustomConstraint, { message: 'no' })(type.prototype, 'a');
  const check = () => mapperOf(type).validator!.checkModel(new type(), 'Ruled', false);
  await check();
  const get = (wanted: unknown) => (wanted === CustomConstraint ? { validate: () => false } : undefined);
  cv.useContainer({ get }, { fallback: true });
  await expect(check()).rejects.toThrow('a: no');
});

test('@ValidatePromise has the rules wait for a value that is not stored', async () => {
  class Waiting extends Model {
    @cv.ValidatePromise() @cv.Min(2) later = Promise.resolve(1);
  }
  await expect(mapperOf(Waiting).validator!.checkModel(new Waiting(), 'Waiting', false)).rejects.toThrow(
    /later must not/,
  );
});
