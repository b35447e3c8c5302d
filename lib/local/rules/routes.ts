import { ApiError, invalid } from '../api-error';
import { parseJson, readBody } from '../http/body';
import type { HttpRoute } from '../http/http-route';
import { sendJson, sendText } from '../http/respond';
import { isObject } from '../request/proto-json';
import { compileRules } from './load';
import type { Coverage } from './reports/coverage';
import { coveragePage } from './reports/coverage-page';
import type { RuleSet } from './rule-set';
import type { RuleSets } from './rule-sets';
import { RulesCompileError } from './syntax/source';

const MAX_FILE_NAME_LENGTH = 200;

/** The routes by which Google's emulator loads rules and reports their coverage. They need no token. */
export function rulesRoutes(rules: RuleSets, warn: (message: string) => void): HttpRoute[] {
  let lastText: string | undefined;
  return [
    ...databaseRoutes('PUT', 'securityRules', async ({ request, response }, database) => {
      const ruleSet = compileUpload(parseJson(await readBody(request)));
      // Test libraries drop the answer's warnings, and may load the same rules before every test.
      if (ruleSet.source.text !== lastText) ruleSet.warnings.forEach((warning) => warn(warning));
      lastText = ruleSet.source.text;
      rules.setFor(database, ruleSet);
      sendJson(response, ruleSet.issues.length > 0 ? { issues: issuesOf(ruleSet) } : {}, true);
    }),
    ...databaseRoutes('GET', 'ruleCoverage', ({ response }, database) => {
      sendJson(response, coverageOf(rules, database), false);
    }),
    ...databaseRoutes('GET', 'ruleCoverage\\.html', ({ response }, database) => {
      response.setHeader('content-security-policy', "default-src 'none'; style-src 'unsafe-inline'");
      sendText(response, 200, 'text/html; charset=UTF-8', coveragePage(coverageOf(rules, database)));
    }),
  ];
}

/** A verb on a project, which means its default database, and on any of its databases. */
function databaseRoutes(method: HttpRoute['method'], verb: string, serve: HttpRoute['serve']): HttpRoute[] {
  return ['', '/databases/([^/]+)'].map((database) => ({
    method,
    path: new RegExp(`^/emulator/v1/projects/([^/]+)${database}:${verb}$`),
    serve(exchange, projectId, databaseId = '(default)') {
      const bad = [projectId, databaseId].find((id) => id.includes('/'));
      if (bad) throw invalid(`Resource id "${bad}" is invalid because it contains "/".`);
      return serve(exchange, `projects/${projectId}/databases/${databaseId}`);
    },
  }));
}

function compileUpload(body: unknown): RuleSet {
  const files = isObject(body) && isObject(body.rules) ? body.rules.files : undefined;
  const [file] = Array.isArray(files) && files.length === 1 ? (files as unknown[]) : [];
  if (!isObject(file) || typeof file.content !== 'string') {
    throw invalid('The body must be {"rules":{"files":[{"content":"..."}]}}, with exactly one file.');
  }
  const name = typeof file.name === 'string' ? file.name.slice(-MAX_FILE_NAME_LENGTH) : '';
  try {
    return compileRules(file.content, name || undefined);
  } catch (error) {
    throw error instanceof RulesCompileError ? invalid(`Error compiling rules:\n${error.message}`) : error;
  }
}

function issuesOf({ issues, source }: RuleSet): object[] {
  return issues.map(({ offset, message }) => ({
    sourcePosition: { fileName: source.name, ...source.position(offset), currentOffset: offset },
    description: message,
    severity: 'WARNING',
  }));
}

function coverageOf(rules: RuleSets, database: string): Coverage {
  const coverage = rules.coverageOf(database);
  if (coverage) return coverage;
  throw new ApiError('NOT_FOUND', `No rules are loaded for ${database}, so there is no coverage to report.`);
}
