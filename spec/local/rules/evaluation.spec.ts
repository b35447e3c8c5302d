import { allow, decideGet, repeat, rulesOf, verdict } from './support';

const allows = (body: string, path: string, version?: string) => decideGet(rulesOf(body, version), path).isAllowed;

describe('matching', () => {
  test('nested patterns join, must take the whole path, and do not pass down', () => {
    const body = "match /a/{x} { allow get: if x == '1'; match /b/{y} { allow get: if x + y == '23' } }";
    const paths = ['a/1', 'a/2', 'a/2/b/3', 'a/1/b/3', 'a/1/c/1', 'b/3', 'a/2/b/3/c/4'];
    expect(paths.filter((path) => allows(body, path))).toEqual(['a/1', 'a/2/b/3']);
  });

  test('a wildcard is a string, and a recursive one a path', () => {
    expect(
      allows(allow('get', "x == '7' && rest == /b/8 && database == '(default)'", '/a/{x}/{rest=**}'), 'a/7/b/8'),
    ).toBe(true);
  });

  test('a recursive wildcard takes one or more ids in version 1, and zero or more anywhere in version 2', () => {
    const below = allow('get', 'true', '/a/{x}/{rest=**}');
    expect([allows(below, 'a/1', '1'), allows(below, 'a/1/b/2', '1'), allows(below, 'a/1')]).toEqual([
      false,
      true,
      true,
    ]);
    const paths = ['b/2', 'a/1/b/2', 'b/1/b/2', 'b/2/c/3'];
    expect(paths.map((path) => allows(allow('get', "y == '2'", '/{up=**}/b/{y}'), path))).toEqual([
      true,
      true,
      true,
      false,
    ]);
  });

  test('one true allow in any match grants, whatever fails before or after it', () => {
    const [no, broken, yes] = ['false', '{}.x', 'true'].map((condition) => allow('get', condition));
    expect(
      [no + broken, no + broken + yes, yes + broken, 'match /{all=**} { allow read }'].map((body) =>
        allows(body, 'c/d'),
      ),
    ).toEqual([false, true, true, true]);
    expect(allows(allow('fetch', 'true'), 'c/d')).toBe(false);
  });
});

describe('functions', () => {
  test('see the wildcards and functions around their declaration, in any order, and not those of the caller', () => {
    const body = (condition: string) => `
      match /a/{x} {
        match /b/{y} { allow get: if ${condition}; function inner() { return later() + y } }
        function seesY() { return y == '2' }
        function callsInner() { return inner() == '12' }
        function later() { return x }
      }`;
    const conditions = ["inner() == '12'", 'seesY()', 'callsInner()'];
    expect(conditions.map((condition) => allows(body(condition), 'a/1/b/2'))).toEqual([true, false, false]);
  });

  test('inner names hide outer ones, built-ins too', () => {
    const body = `function who() { return 'outer' } function viaOuter() { return who() }
      match /a/{x} { match /b/{x} {
        function who() { return 'inner' }
        function exists(resource) { let x = resource + x; return x }
        allow get: if who() == 'inner' && viaOuter() == 'outer' && exists('p') == 'p2';
      } }`;
    expect(allows(body, 'a/1/b/2')).toBe(true);
  });

  test('a failed argument or let counts only where it is used', () => {
    const functions = 'function pick(use, a) { let bad = {}.x; let good = 1; return use ? a : good == 1 }';
    expect([verdict('pick(false, {}.x)', functions), verdict('pick(true, {}.x)', functions)]).toEqual([true, 'error']);
    expect(verdict('pick(false)', functions)).toBe('error');
  });

  test('21 in a chain compile, and the 21st call is an error', () => {
    const chain = `${repeat(20, (i) => `function f${i}() { return f${i + 1}() }`, '\n')} function f20() { return true }`;
    expect([verdict('f1()', chain), verdict('f0()', chain), verdict('f0() || true', chain)]).toEqual([
      true,
      'error',
      true,
    ]);
  });
});

describe('the limit of 1,000 expressions', () => {
  const trues = (n: number): string => (n === 1 ? 'true' : `(${trues(n >> 1)} && ${trues(n - (n >> 1))})`);

  test('334 trues joined by && pass, and 335 do not', () => {
    expect([verdict(trues(334)), verdict(trues(335))]).toEqual([true, 'error']);
  });

  test('running out denies despite || true or a later allow, but an earlier allow wins', () => {
    expect(verdict(`${trues(335)} || true`)).toBe('error');
    expect(allows(allow('get', trues(335)) + allow('get', 'true'), 'c/d')).toBe(false);
    expect(allows(allow('get', 'true') + allow('get', trues(335)), 'c/d')).toBe(true);
  });

  test('allows share the count', () => {
    const after = (n: number) => allows(allow('get', `!${trues(n)}`) + allow('get', trues(200)), 'c/d');
    expect([after(134), after(135)]).toEqual([true, false]);
  });

  test.each([
    ['true', 1],
    ['(((true)))', 1],
    ['1 + 2', 3],
    ['1 is int', 3],
    ['false && true', 2],
    ['true && true', 4],
    ['true || false', 2],
    ['false || true', 4],
    ['true ? 1 : 2', 4],
    ['false ? 1 : 2', 6],
    ['/a/b/$(1)', 4],
    ['math.abs(1)', 2],
    ['unused(1)', 5],
  ])('%s costs %i', (expression, cost) => {
    // The list, the comparison and the null cost 3, and each further element 1.
    const padded = (total: number) => `[${expression}${', 0'.repeat(total - cost - 3)}] != null`;
    const declaration = 'function unused(a) { let b = 2; return 3 }';
    expect([verdict(padded(1000), declaration), verdict(padded(1001), declaration)]).toEqual([true, 'error']);
  });
});
