import { testToken } from 'kindling-odm/local';
import { decide } from '../../../lib/local/rules/evaluation/decide';
import { Lookups } from '../../../lib/local/rules/evaluation/lookups';
import { compileRules } from '../../../lib/local/rules/load';
import type { Value } from '../../../lib/local/rules/values/value';
import { refusal, Rest, useServer, type Answer } from '../support/rest';
import { DATABASE } from '../support/wire';

export const DOCS = '/databases/$(database)/documents';

/** A whole rules file. `body` starts on line 4. */
export const rulesOf = (body: string, version = '2') =>
  `rules_version = '${version}';\nservice cloud.firestore {\n  match /databases/{database}/documents {\n${body}\n  }\n}\n`;

/** One allow on the collection `c`. */
export const allow = (methods: string, condition: string, path = '/c/{id}') =>
  `match ${path} { allow ${methods}: if ${condition}; }`;

export const repeat = (count: number, item: (i: number) => string, separator: string) =>
  Array.from({ length: count }, (_, i) => item(i)).join(separator);

/** Puts a get to the rules, without a server. */
export function decideGet(source: string, path = 'c/d', resource: Value = null) {
  const lookups = new Lookups(DATABASE, new Set(), { get: () => undefined }).functions(10);
  const segments = ['databases', '(default)', 'documents', ...path.split('/')];
  return decide(compileRules(source), { method: 'get', path: segments, request: new Map(), resource, lookups });
}

/** What a condition comes to. `declarations` stand beside its match. */
export function verdict(condition: string, declarations = ''): boolean | 'error' {
  const [{ outcome }] = decideGet(rulesOf(`${allow('get', condition)}\n${declarations}`)).attempts;
  return 'result' in outcome && typeof outcome.result === 'boolean' ? outcome.result : 'error';
}

/** Calls with an Authorization header, or with none. */
export class Caller extends Rest {
  constructor(
    host: () => string,
    readonly authorization?: string,
  ) {
    super(host);
  }

  override send(method: string, path: string, body?: unknown) {
    return super.send(method, path, body, { headers: this.authorization ? { authorization: this.authorization } : {} });
  }
}

/** A server for the enclosing file, and callers of it. */
export function useRules() {
  const rest = useServer();
  // Many tests load doubtful rules on purpose.
  beforeEach(() => void jest.spyOn(process, 'emitWarning').mockImplementation());
  afterEach(() => jest.restoreAllMocks());
  const sending = (authorization?: string) => new Caller(rest.host, authorization);
  const user = (uid: string, claims?: Record<string, unknown>) => sending(`Bearer ${testToken(uid, claims)}`);
  return {
    server: () => rest.server,
    setRules: (body: string, version?: string) => rest.server.setRules(rulesOf(body, version)),
    sending,
    user,
    admin: sending('Bearer owner'),
    ann: user('ann'),
    nobody: sending(),
  };
}

/** Whether the rules let a call through. A get of a missing document counts; any other refusal is thrown. */
export async function isAllowed(call: Promise<Answer>): Promise<boolean> {
  const answer = await call;
  if (answer.status === 200 || answer.body?.error?.message.endsWith('" not found.')) return true;
  if (answer.status === 403) return false;
  throw new Error(refusal(answer));
}

/** The lines of a denial, after the one that production sends too. */
export async function explanation(call: Promise<Answer>): Promise<string[]> {
  const [first, ...lines] = refusal(await call).split('\n');
  expect(first).toBe('403 PERMISSION_DENIED: Missing or insufficient permissions.');
  return lines;
}
