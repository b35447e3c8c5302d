import { compileRules } from '../../../lib/local/rules/load';
import { allow, decideGet, repeat, rulesOf, verdict } from './support';

/** The compile error, or "compiles". */
function outcome(source: string): string {
  try {
    compileRules(source, 'f');
    return 'compiles';
  } catch (error) {
    expect((error as Error).name).toBe('RulesCompileError');
    return (error as Error).message;
  }
}
const ofBody = (body: string, version?: string) => outcome(rulesOf(body, version));
const ofCondition = (condition: string) => ofBody(`match /c/{id} { allow get: if\n${condition}; }`);

describe('a file', () => {
  test('needs no version, takes functions at every level, and needs semicolons only after let', () => {
    const source = `// A comment
      function top() { return true }
      service cloud.firestore {
        function middle() { return top() /* another,
          on two lines */ }
        match /databases/{database}/documents/c/{id=*}{
          allow list, get: if middle()
          allow write
        }
      }`;
    expect(compileRules(source).version).toBe(1);
    expect(decideGet(source).isAllowed).toBe(true);
    expect(outcome('rules_version = "2" service cloud.firestore {}')).toBe('compiles');
  });

  test('may break a path before a slash', () => {
    expect(verdict("/a\n  /$('b')\n  /c == /a/b/c")).toBe(true);
  });

  test.each([
    ['', 'f:1:1: Expected "service cloud.firestore" or "function", found the end of the file.'],
    ["rules_version = '3';", `f:1:17: Expected the version '1' or '2', found "'3'".`],
    ['service cloud.firestore {', 'f:1:26: Expected "match", "function" or "}", found the end of the file.'],
    ['service cloud.firestore { allow read; }', 'f:1:27: Expected "match", "function" or "}", found the keyword'],
    ['service cloud.firestore {} }', 'f:1:28: Expected "service cloud.firestore" or "function", found "}".'],
    [
      'service cloud.firestore {} service cloud.firestore {}',
      'f:1:28: A file can have only one service cloud.firestore.',
    ],
    ['service cloud.firestore {} /* open', 'f:1:28: This comment is not closed.'],
  ])('%j does not compile', (source, message) => expect(outcome(source)).toContain(message));

  test('may hold the rules of Storage, which grant nothing', () => {
    const storage = 'service firebase.storage { match /{all=**} { allow read: if true || firestore.exists(/a/b) } }';
    const firestore = 'service cloud.firestore { match /databases/{db}/documents/c/open { allow get } }';
    for (const source of [`${storage} ${firestore}`, `${firestore} ${storage}`]) {
      expect(['c/open', 'c/shut'].map((path) => decideGet(source, path).isAllowed)).toEqual([true, false]);
    }
  });

  test('fails at load for what is not implemented', () => {
    expect(outcome('service cloud.other {}')).toMatch(/^f:1:9: .* only the service cloud.firestore, not cloud.other/);
    expect(outcome('service firebase.storage {}')).toMatch(/^f:1:28: Expected "service cloud.firestore"/);
    expect(outcome("import 'other'; service cloud.firestore {}")).toMatch(/^f:1:1: .* does not implement "import"/);
    expect(ofCondition('vector([1.0]) != null')).toBe('f:5:1: The local server does not implement vector().');
    expect(ofCondition('value(/a/b) != null')).toBe('f:5:1: The local server does not implement value().');
    expect(verdict('value() == 1', 'function value() { return 1 }')).toBe(true);
  });
});

test.each([
  ['match /c/{id} {}', 'f:4:1: This match is empty.'],
  ['match c/{id} { allow get }', 'f:4:7: Expected a path that starts with "/"'],
  ['match /c/{id}/ { allow get }', 'f:4:24: Expected "}", found "get".'],
  ['match /c/{id}/d/{id} { allow get }', 'f:4:18: This match already has a wildcard named id.'],
  ['match /c/{id} { allow get if true }', 'f:4:27: Expected ":"'],
  ['match /c/{id} { allow get: true }', 'f:4:28: Expected "if"'],
  ['match /{a=**}/c/{b=**} { allow get }', 'f:4:18: A match and those around it can have at most one recursive'],
  ['match /{a=**} { match /c/{b=**} { allow get } }', 'f:4:27: A match and those around it can have at most one'],
  ['function f() { let a = 1 return a }', 'f:4:26: Expected ";"'],
  ['function f() { true }', 'f:4:16: Expected "let" or "return"'],
  ['function f(for) { return 1 }', 'f:4:12: Expected the name of a parameter, found the keyword "for".'],
  ['function f() { return 1 } function f() { return 2 }', 'f:4:36: The function f is already defined.'],
  ['function f(a, a) { return a }', 'f:4:15: f() already has a variable named a.'],
  ['function f(a) { let a = 1; return a }', 'f:4:21: f() already has a variable named a.'],
  ['function f() { return f() }', 'f:4:10: f() calls itself, and rules allow no recursion.'],
  ['function f() { let a = g(); return 1 } function g() { return f() }', 'f:4:10: f() calls itself through g()'],
])('%s does not compile', (body, message) => expect(ofBody(body)).toContain(message));

test.each([
  ['', 'f:5:1: Expected an expression, found ";".'],
  ['8/2 == 4', 'f:5:2: Expected "allow", "match", "function" or "}", found "/2". That is a path: to divide, put'],
  ['1e3 > 0', 'f:5:2: Expected'],
  ['0x10 > 0', 'f:5:2: Expected'],
  ['9223372036854775808 > 0', 'f:5:1: This int does not fit in 64 bits.'],
  ['id === 1', 'f:5:6: Expected an expression, found "=".'],
  ['id & id', 'f:5:4: Unexpected character "&".'],
  ['id ==\u00a01', 'f:5:6: Unexpected character "\u00a0" (U+00A0).'],
  ["id == 'open", 'f:5:7: This string is not closed on its line.'],
  ["id.matches('a\\.b')", 'f:5:14: \\. is no escape. For a backslash, as in a regular expression, write \\\\..'],
  ["id.matches('[')", 'f:5:12: "[" is not a regular expression of RE2: missing closing ]'],
  ["id.split('(?=a)')", 'f:5:10: "(?=a)" is not a regular expression of RE2'],
  ["id.replace('(a)\\\\1', '')", 'f:5:12: "(a)\\\\1" is not a regular expression of RE2'],
  ['id is null', 'f:5:7: null is no type. Write "== null".'],
  ['id is text', 'f:5:7: Expected one of bool, int, float'],
  ['int(1,,)', 'f:5:7: Expected an expression, found ",".'],
  ['exists(/a/$(id)_$(id))', 'f:5:16: "$(...)" must be a whole segment.'],
  ['timestamp > 1', 'f:5:1: timestamp is a built-in namespace'],
])('the condition %j does not compile', (condition, message) => expect(ofCondition(condition)).toContain(message));

test('version 1 has no let, and nothing after a recursive wildcard', () => {
  expect(ofBody('function f() { let a = 1; return a }', '1')).toMatch(/^f:4:16: "let" needs rules_version = '2'/);
  expect(ofBody(allow('get', 'true', '/{all=**}/c'), '1')).toMatch(/^f:4:16: Nothing can follow a recursive/);
  expect(ofBody(allow('get', 'true', '/c/{all=**}'), '1')).toBe('compiles');
});

test('unknown names, wrong arguments and wrong types compile, and what can be told gets a warning', () => {
  const body = `function one(a) { return a }
match /c/{id} {
  allow fetch: if nope(other) && one() && math.cube(2) && id.length() && 1 + 'a' && get();
}`;
  expect(compileRules(rulesOf(body), 'f').warnings).toEqual([
    'f:6:9: warning: "fetch" is no method, so it allows nothing. Use read, write, get, list, create, update, delete.',
    'f:6:19: warning: There is no function named nope.',
    'f:6:24: warning: There is no variable named other.',
    'f:6:34: warning: one() takes 1 argument, not 0.',
    'f:6:43: warning: There is no function named math.cube.',
    'f:6:61: warning: No type has a method named length.',
    'f:6:85: warning: get() takes 1 argument, not 0.',
  ]);
});

describe('limits', () => {
  const wrapped = (open: string, core: string, close: string) => (n: number) =>
    ofCondition(open.repeat(n) + core + close.repeat(n));
  const match = (path: string) => ofBody(allow('get', 'true', path));

  test.each<[string, number, (n: number) => string]>([
    ['parameters', 7, (n) => ofBody(`function f(${repeat(n, (i) => `p${i}`, ',')}) { return 1 }`)],
    ['lets', 11, (n) => ofBody(`function f() { ${repeat(n, (i) => `let v${i} = 1;`, '')} return 1 }`)],
    ['matches in the documents match', 10, (n) => ofBody(`${'match /m {'.repeat(n)} allow get ${'}'.repeat(n)}`)],
    ['segments after the first three', 97, (n) => match('/s'.repeat(n))],
    ['wildcards beside the database', 19, (n) => match(repeat(n, (i) => `/{w${i}}`, ''))],
    ['parentheses', 98, wrapped('(', 'true', ')')],
    ['negations', 98, wrapped('!', 'true', '')],
    ['negated parentheses', 49, wrapped('!(', 'true', ')')],
    ['nested calls', 98, wrapped('debug(', 'true', ')')],
    ['nested lists', 98, (n) => ofCondition(`${'['.repeat(n)}${']'.repeat(n)} != null`)],
    ['nested maps', 97, (n) => ofCondition(`${"{'k': ".repeat(n)}1${'}'.repeat(n)} != null`)],
    ['terms in a row', 99, (n) => ofCondition(repeat(n, () => 'request.auth.token.admin', ' && '))],
    ['bytes', 256 * 1024, (n) => outcome(`${rulesOf('match /c { allow get }')}//`.padEnd(n, '.'))],
  ])('%s: at most %i', (_, most, compile) => {
    expect(compile(most)).toBe('compiles');
    expect(compile(most + 1)).toMatch(/^f:\d+:\d+: .*(at most|more than|limit is) \d+/);
  });
});
