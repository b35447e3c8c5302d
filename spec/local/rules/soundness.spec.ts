import fc from 'fast-check';
import { ApiError } from '../../../lib/local/api-error';
import { checkQuery } from '../../../lib/local/query/check-query';
import { QueryPlan } from '../../../lib/local/query/query-plan';
import { readQuery } from '../../../lib/local/request/read-query';
import { readWrite } from '../../../lib/local/request/read-write';
import { accessOf } from '../../../lib/local/rules/access';
import { compileRules } from '../../../lib/local/rules/load';
import { RuleSets } from '../../../lib/local/rules/rule-sets';
import { Clock } from '../../../lib/local/store/clock';
import { stageWrites } from '../../../lib/local/store/stage-writes';
import { Store } from '../../../lib/local/store/store';
import { and, DATABASE, double, or, ref, ROOT, set, where } from '../support/wire';
import { allow, rulesOf } from './support';

const numRuns = Number(process.env.KINDLING_RULES_RUNS ?? 500);

const SCALARS = [null, true, 0, 1, 2, 1.5, 'a', 'b'];
/** Whole floats are left out of rules' lists, where production itself lets `== 1` through for a stored 1.0. */
const STORED = [
  ...SCALARS,
  false,
  3,
  double(NaN),
  '',
  'c',
  [],
  [1],
  ['a', 'b'],
  [1, 'a'],
  { x: 1 },
  { x: 1, y: 2 },
  { x: 'a' },
];
const FIELDS = ['p', 'q', 'p.x'];

/** Every pair of values for the two fields, with each also missing. */
const store = new Store(new Clock(), () => {});
const writes = [undefined, ...STORED].flatMap((p, i) =>
  [undefined, ...STORED].map((q, j) => {
    const data = Object.entries({ p, q }).filter(([, value]) => value !== undefined);
    return readWrite(set(`c/${i}-${j}`, Object.fromEntries(data)), '', DATABASE);
  }),
);
const time = store.clock.tick();
store.apply(stageWrites(writes, store.present, time).changes, time);

// Most choices fall on one field and two numbers, so that rules and filters often speak of the same thing.
const field = fc.constantFrom(...FIELDS, 'p', 'p', 'p', 'p');
const scalar = fc.constantFrom(...SCALARS, 1, 1, 2, 2);
const scalars = fc.uniqueArray(scalar, { minLength: 1, maxLength: 3 });
const comparison = fc.constantFrom('==', '!=', '<', '<=', '>', '>=');
const text = (value: unknown) => JSON.stringify(value);

const { condition } = fc.letrec<{ condition: string }>((tie) => {
  const data = field.map((path) => `resource.data.${path}`);
  const literal = fc
    .oneof({ arbitrary: scalar, weight: 8 }, { arbitrary: fc.constantFrom([1], { x: 1 }), weight: 1 })
    .map(text);
  const leaf = fc.oneof(
    fc.tuple(data, comparison, literal).map((parts) => parts.join(' ')),
    fc.tuple(literal, comparison, data).map((parts) => parts.join(' ')),
    fc.tuple(data, comparison, data).map((parts) => parts.join(' ')),
    fc
      .tuple(data, scalars)
      .chain(([path, list]) =>
        fc.constantFrom(`${path} in ${text(list)}`, `${text(list[0])} in ${path}`, `${path}.hasAny(${text(list)})`),
      ),
    fc.tuple(data, fc.constantFrom('number', 'string', 'list')).map((parts) => parts.join(' is ')),
  );
  const inner = tie('condition');
  return {
    condition: fc.oneof(
      { maxDepth: 3 },
      leaf,
      inner.map((operand) => `!(${operand})`),
      fc
        .tuple(inner, fc.constantFrom('&&', '||', '||', '=='), inner)
        .map(([a, operator, b]) => `(${a}) ${operator} (${b})`),
      fc.tuple(inner, inner, inner).map(([a, b, c]) => `(${a}) ? (${b}) : (${c})`),
    ),
  };
});

const { filter } = fc.letrec<{ filter: object }>((tie) => ({
  filter: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      { weight: 5, arbitrary: fc.tuple(field, comparison, scalar).map((parts) => where(...parts)) },
      { weight: 1, arbitrary: fc.tuple(field, fc.constant('ARRAY_CONTAINS'), scalar).map((parts) => where(...parts)) },
      {
        weight: 2,
        arbitrary: fc
          .tuple(field, fc.constantFrom('IN', 'NOT_IN', 'ARRAY_CONTAINS_ANY'), scalars)
          .map((parts) => where(...parts)),
      },
      {
        weight: 1,
        arbitrary: fc
          .tuple(field, fc.constantFrom('IS_NULL', 'IS_NOT_NULL', 'IS_NAN', 'IS_NOT_NAN'))
          .map((parts) => where(...parts)),
      },
      { weight: 1, arbitrary: fc.nat(STORED.length).map((i) => where('__name__', '==', ref(`c/${i}-${i}`))) },
    ),
    fc.tuple(fc.constantFrom(and, and, or), tie('filter'), tie('filter')).map(([join, a, b]) => join(a, b)),
  ),
}));

/** The refusal of a check, if there is one. */
function refusalOf(check: () => void): ApiError | undefined {
  try {
    return void check();
  } catch (error) {
    if (error instanceof ApiError) return error;
    throw error;
  }
}

/** The query with this filter, unless Firestore would refuse it. */
function validQuery(where: object) {
  const target = { parent: ROOT, structuredQuery: readQuery({ from: [{ collectionId: 'c' }], where }, '') };
  return refusalOf(() => checkQuery(target, DATABASE)) ? [] : [target];
}

/** Every rule is tried with these, where a fault at a bound would show. */
const PLAIN_QUERIES = ['==', '!=', '<', '<=', '>', '>=', 'ARRAY_CONTAINS'].flatMap((operator) =>
  [1, 2].flatMap((value) => validQuery(where('p', operator, value))),
);

test('when a query is allowed, each document that it returns could be read alone', () => {
  const counts = { queries: 0, allowed: 0, documents: 0 };
  fc.assert(
    fc.property(condition, fc.array(filter, { minLength: 4, maxLength: 4 }), (rule, filters) => {
      const rules = new RuleSets();
      rules.set(compileRules(rulesOf(allow('read', rule))));
      const access = accessOf({ database: { name: DATABASE, rules, store } });
      for (const target of [...PLAIN_QUERIES, ...filters.flatMap(validQuery)]) {
        counts.queries++;
        if (refusalOf(() => access.checkQuery(target, store.present))) continue;
        const names = new QueryPlan(target).firstMatches(store.present).map(({ name }) => name);
        counts.allowed += Number(names.length > 0);
        counts.documents += names.length;
        expect(refusalOf(() => access.checkGets(names, store.present))?.message).toBeUndefined();
      }
    }),
    { seed: 16, numRuns },
  );
  if (process.env.KINDLING_RULES_RUNS) console.log(counts);
  // A proof that denied everything would be sound too.
  expect(counts.allowed).toBeGreaterThan(numRuns / 2);
}, 600_000);
