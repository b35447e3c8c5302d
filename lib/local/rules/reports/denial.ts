import { unknownAllowMethod } from '../check';
import type { Decision, Question } from '../evaluation/decide';
import { MAX_EXPRESSIONS, OutOfExpressions } from '../evaluation/evaluator';
import { ANY_PARENTS } from '../evaluation/matching';
import type { Step } from '../evaluation/step';
import { filterHint } from '../proof/filter-hint';
import { METHODS, type Allow } from '../syntax/ast';
import type { Source } from '../syntax/source';
import { Failure } from '../values/failure';
import { describe } from '../values/text';
import { describeCulprit, findCulprits } from './culprits';

/** Production's whole message. Ours starts with it, for code that looks for those words. */
const DENIED = 'Missing or insufficient permissions.';
/** gRPC carries the message in a header, and clients refuse long ones. */
const MAX_MESSAGE_LENGTH = 5000;
const MAX_CULPRITS = 8;

/** A denial's message, from the lines that give its reason. */
export function denialMessage(lines: readonly string[]): string {
  const message = [DENIED, ...lines].join('\n');
  if (message.length <= MAX_MESSAGE_LENGTH) return message;
  return `${message.slice(0, MAX_MESSAGE_LENGTH).toWellFormed()}... (cut short)`;
}

/** Says which allows were tried, and what in each was false or failed. */
export function explainDecision(
  source: Source,
  { method, path }: Pick<Question, 'method' | 'path'>,
  decision: Decision,
): string[] {
  const { attempts, others, debugged } = decision;
  const lines = attempts.flatMap(({ allow, outcome }) => {
    const verdict = outcome instanceof OutOfExpressions || outcome.result !== false ? 'fails' : 'is false';
    const reasons = explainOutcome(source, outcome, method === 'list');
    return [`${nameOf(source, allow)} ${verdict} for '${method}':`, ...reasons.map((line) => `  ${line}`)];
  });
  if (attempts.length === 0) {
    const reason = others.length > 0 ? `those for this path are not for '${method}'` : 'no match fits this path';
    lines.push(`No matching allow statements: ${reason}.`, ...others.map((allow) => `  ${nameOf(source, allow)}`));
  }
  if (attempts.length === 0 && path.includes(ANY_PARENTS)) {
    const collection = path.at(-2);
    const pattern = `/{path=**}/${typeof collection === 'string' ? collection : '{collection}'}/{id}`;
    lines.push(`A collection group needs a match for every parent, such as ${pattern}.`);
  }
  for (const { name, start } of [...attempts.map(({ allow }) => allow), ...others].flatMap(({ methods }) => methods)) {
    if (!METHODS.has(name)) lines.push(source.format({ offset: start, message: unknownAllowMethod(name) }));
  }
  return [...lines, ...debugged.map((step) => debugLine(source, step))];
}

/** What a `debug()` call was given. */
export function debugLine(source: Source, { expression, result }: Step): string {
  const outcome = result instanceof Failure ? `fails: ${result.reason}` : `is ${describe(result)}`;
  return `${source.place(expression.start)}: debug: ${source.quote(expression)} ${outcome}`;
}

function explainOutcome(source: Source, outcome: Step | OutOfExpressions, isQuery: boolean): string[] {
  if (outcome instanceof OutOfExpressions) {
    // Suites look for "maximum of 1000 expressions" to tell this from a denial by the rules' logic.
    const message = `The maximum of ${MAX_EXPRESSIONS} expressions is reached here. No later allow is tried.`;
    return [source.format({ offset: outcome.at.start, message })];
  }
  const culprits = findCulprits(outcome);
  const described = culprits.map((culprit) => {
    const hint = isQuery && filterHint(culprit.step, culprit.wanted);
    return `${describeCulprit(source, culprit)}${hint ? ` ${hint}` : ''}`;
  });
  const lines = [...new Set(described)];
  if (lines.length <= MAX_CULPRITS) return lines;
  return [...lines.slice(0, MAX_CULPRITS), `... and ${lines.length - MAX_CULPRITS} more parts.`];
}

function nameOf(source: Source, allow: Allow): string {
  return `${source.place(allow.start)}: ${source.quote(allow)}`;
}
