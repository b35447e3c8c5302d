import fc from 'fast-check';
import { compileRules } from '../../../lib/local/rules/load';
import { branchResource } from '../../../lib/local/rules/proof/query-request';
import { Coverage } from '../../../lib/local/rules/reports/coverage';
import { coveragePage } from '../../../lib/local/rules/reports/coverage-page';
import { explainDecision } from '../../../lib/local/rules/reports/denial';
import { allow, decideGet, DOCS, repeat, rulesOf, verdict } from './support';

const options = { seed: 16, numRuns: Number(process.env.KINDLING_RULES_RUNS ?? 500) };

const SAMPLE = rulesOf(`function has(map, keys) { let own = map.keys(); return own.hasAll(keys) && own[0:1] != []; }
match /{path=**}/c/{id} { // a comment
  allow read, update: if has({'a': 1.5, "b": b'\\x00'}, ['a']) ? exists(${DOCS}/u/$(id)) : !(id in ['d']) /* too */;
  allow get: if id.matches('d+') && -math.abs(2 % 3) <= 0 || timestamp.value(0) is timestamp
}`);
const TOKENS = SAMPLE.match(/\w+|\s+|./g)!;
/** The `resource` of a query, which has kinds of value that no document has. */
const QUERIED = branchResource({
  document: undefined,
  filters: [
    { fieldPath: 'n', operator: '>', value: 0n },
    { fieldPath: 'a.tags', operator: 'array-contains', value: 'a' },
  ],
});

/** The source compiles and can be evaluated and reported on, or is refused with a place that lies in it. */
function checkHandled(source: string): boolean {
  let ruleSet;
  try {
    ruleSet = compileRules(source, 'f');
  } catch (error) {
    const place = (error as Error).name === 'RulesCompileError' && /^f:(\d+):(\d+): \S/.exec((error as Error).message);
    if (!place) throw error;
    expect(source.split(/\r\n?|\n/)[+place[1] - 1].length + 1).toBeGreaterThanOrEqual(+place[2]);
    return false;
  }
  const decision = decideGet(source, 'c/d', QUERIED);
  const coverage = new Coverage(ruleSet);
  for (const { outcome } of decision.attempts) if ('parts' in outcome) coverage.record(outcome);
  expect(JSON.parse(JSON.stringify(coverage)).rules.files).toHaveLength(1);
  expect(coveragePage(coverage)).toContain('expressions were evaluated');
  // As a list, so that the hints about filters run too.
  if (!decision.isAllowed)
    expect(explainDecision(ruleSet.source, { method: 'list', path: [] }, decision)).not.toEqual([]);
  return true;
}

test('a damaged file compiles or is refused with its place', () => {
  const piece = fc.oneof(fc.constantFrom(...TOKENS, ''), fc.string({ unit: 'binary', maxLength: 3 }));
  const edits = fc.array(fc.tuple(fc.nat(TOKENS.length - 1), fc.nat(2), piece), { minLength: 1, maxLength: 3 });
  const outcomes = new Set<boolean>();
  fc.assert(
    fc.property(edits, (list) => {
      const tokens = [...TOKENS];
      for (const [at, count, text] of list) tokens.splice(at, count, text);
      outcomes.add(checkHandled(tokens.join('')));
    }),
    options,
  );
  expect(outcomes.size).toBe(2);
});

test('a file cut off anywhere is refused', () => {
  for (let end = 0; end < SAMPLE.trimEnd().length; end++) expect(checkHandled(SAMPLE.slice(0, end))).toBe(false);
});

test('any well-formed condition compiles, and evaluates without a crash', () => {
  const leaf = fc.constantFrom(
    ...['null', 'true', 'false', '0', '-1', '2', '9223372036854775807', '0.5', '(0.0 / 0)', "''", "'a'", "b'a'"],
    ...['resource.data', 'resource.data.n', 'resource.data.a.tags', 'resource.id'],
    ...['id', 'resource', '[]', '{}', '(/a/b)', `(${DOCS}/c/d)`, 'timestamp.value(0)', "duration.value(1, 'w')"],
  );
  const names = (text: string) => fc.constantFrom(...text.split(' '));
  const methods = names(
    'size keys values get diff affectedKeys toSet hasAll hasAny hasOnly union concat removeAll join lower trim ' +
      'toUtf8 toBase64 bind date time year dayOfYear seconds nanos distance',
  );
  const functions = names(
    'int float string path debug get exists math.abs math.round math.pow hashing.crc32 timestamp.value ' +
      'timestamp.date duration.time duration.abs latlng.value same',
  );
  const { expression } = fc.letrec<{ expression: string }>((tie) => {
    const inner = tie('expression');
    const args = fc.array(inner, { maxLength: 3 }).map((items) => items.join(', '));
    return {
      expression: fc.oneof(
        { maxDepth: 3 },
        leaf,
        fc.tuple(inner, names('+ - * / % < >= == != in && ||'), inner).map((parts) => `(${parts.join(' ')})`),
        fc.tuple(names('! -'), inner).map(([operator, operand]) => `(${operator} ${operand})`),
        fc.tuple(inner, methods, args).map(([receiver, name, list]) => `(${receiver}).${name}(${list})`),
        fc.tuple(functions, args).map(([name, list]) => `${name}(${list})`),
        fc.tuple(inner, inner, inner).chain(([a, b, c]) => {
          const forms = [`(${a} ? ${b} : ${c})`, `(${a})[${b}]`, `(${a})[${b} : ${c}]`, `{'a': ${a}}`, `(/a/$(${a}))`];
          return fc.constantFrom(...forms, `[${a}, ${b}]`, `(${a}).a`, `(${a} is list)`);
        }),
      ),
    };
  });
  const source = (condition: string) => rulesOf(`function same(x) { return x } ${allow('get', condition)}`);
  fc.assert(
    fc.property(expression, (condition) => checkHandled(source(condition))),
    options,
  );
});

describe('deep or huge rules', () => {
  const n = 30_000;
  const condition = (text: string) => rulesOf(allow('get', text));

  // The place shows that parsing stopped near the limit, and did not read on.
  test.each([
    ['parentheses', condition('('.repeat(n))],
    ['lists', condition('['.repeat(n))],
    ['maps', condition("{'a':".repeat(n))],
    ['negations', condition('!'.repeat(n))],
    ['calls', condition('f('.repeat(n))],
    ['indexes', condition('a['.repeat(n))],
    ['paths', condition('/$('.repeat(n))],
    ['conditionals', condition('a?b:'.repeat(n))],
    ['operators', condition('a||'.repeat(n))],
    ['members', condition(`a${'.a'.repeat(n)}`)],
    ['matches', rulesOf('match/a{'.repeat(n))],
    ['segments', rulesOf(`match ${'/a'.repeat(n)}`)],
  ])('30,000 %s are refused within the first few hundred', (_, source) => {
    expect(() => compileRules(source, 'f')).toThrow(/^f:4:\d{1,3}: .*(more than|at most)/);
  });

  test('20 MB are refused unread', () => {
    expect(() => compileRules('#'.repeat(20e6), 'f')).toThrow('f:1:1: The rules have 20000000 bytes');
  });

  test('regular expressions are refused once they compile to too much, and a repeated one counts once', () => {
    const rules = (pattern: (i: number) => string) =>
      rulesOf(repeat(3000, (i) => allow('get', `id.matches('${pattern(i)}')`), '\n'));
    expect(() =>
      compileRules(
        rules((i) => `${i}.{1,1000}`),
        'f',
      ),
    ).toThrow(/^f:1\d\d:\d+: .* more than 250000 instructions/);
    expect(compileRules(rules(() => '.{1,1000}')).matches).toHaveLength(3000);
  });

  test('of 30,000 warnings, the first 100 are given', () => {
    const { warnings } = compileRules(condition(`[${repeat(n, (i) => `v${i}`, ',')}] != null`));
    expect([warnings.length, warnings[99]]).toEqual([100, expect.stringContaining('named v99.')]);
  });

  test('a chain of 7,000 functions compiles, and a circle of them does not', () => {
    const chain = repeat(7000, (i) => `function f${i}(){return f${i + 1}()}`, '');
    expect(verdict('f0()', `${chain} function f7000() { return true }`)).toBe('error');
    expect(() => verdict('f0()', `${chain} function f7000() { return f0() }`)).toThrow('no recursion');
  });

  test('calls that double at each level run out of expressions', () => {
    const doubling = repeat(19, (i) => `function f${i}() { return f${i + 1}() && f${i + 1}() }`, '\n');
    expect(verdict('f0()', `${doubling} function f19() { return true }`)).toBe('error');
  });

  test.each(['x + x', '[x, x]', "{'a': x, 'b': x}", '[x, x].join(x)', "x.replace('.', x)", '/$(x)/$(x)'])(
    'a value that grows by %s is an error before it fills the memory',
    (grow) => {
      const grown = `${'grow('.repeat(60)}'ab'${')'.repeat(60)}`;
      expect(verdict(`${grown} != null`, `function grow(x) { return ${grow} }`)).toBe('error');
    },
  );

  test('nested recursive wildcards of version 1 do not take exponential time', () => {
    const nested = `${repeat(9, (i) => `match /{r${i}=**} {`, '')} match /never { allow get } ${'}'.repeat(9)}`;
    expect(decideGet(rulesOf(nested, '1'), repeat(200, String, '/')).isAllowed).toBe(false);
  });
});
