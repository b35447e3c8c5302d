import { join } from 'node:path';
import { Linter } from 'eslint';
import { root } from './run-node';

const { rules } = require('../../.eslintrc.json').overrides[0];

/** What the project's own rules say of a file of lib/, if this were its text. */
function problemsOf(file: string, text: string) {
  const linter = new Linter({ cwd: root });
  linter.defineParser('typescript', require('@typescript-eslint/parser'));
  linter.defineRules(require('../../eslint-local-rules.cjs'));
  const config = {
    parser: 'typescript',
    rules: { layers: rules['local-rules/layers'], 'no-cycle': rules['local-rules/no-cycle'] },
  };
  return linter.verify(text, config, join(root, 'lib', file)).map(({ ruleId }) => ruleId);
}

test.each([
  ['an import up the list', 'verbs/new.ts', "import { Scope } from '../scope/scope';", []],
  ['an import down the list', 'codec/new.ts', "import { Scope } from '../scope/scope';", ['layers']],
  ['a lazy one', 'codec/new.ts', "require('../scope/scope');", ['layers']],
  [
    "the local server's use of the client",
    'local/new.ts',
    "import type { Reader } from '../codec/reader';",
    ['layers'],
  ],
  ['a folder in no layer', 'misc/new.ts', "import '../errors';", ['layers']],
  ['a circle of types', 'client/client.ts', "import type { Session } from './session';", ['no-cycle']],
])('the lint rules judge %s', (_, file, text, expected) => {
  expect(problemsOf(file, text)).toEqual(expected);
});
