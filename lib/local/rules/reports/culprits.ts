import { without } from '../builtins/collections';
import { sourceOf, type Step } from '../evaluation/step';
import type { Source } from '../syntax/source';
import { looseKey, strictKey } from '../values/equality';
import { Failure } from '../values/failure';
import { describe } from '../values/text';
import { ValueSet, type Value } from '../values/value';

/** A smallest part of a condition that kept it from being true. */
export interface Culprit {
  readonly step: Step;
  /** What it had to be. Under a `!`, that is false. */
  readonly wanted: boolean;
  /** The innermost function call that led to it. */
  readonly within: string | undefined;
}

/** Follows `&&`, `||`, `!`, `?:`, calls and variables down to the parts that were false or failed. */
export function findCulprits(condition: Step): Culprit[] {
  const culprits: Culprit[] = [];
  // A variable's step is reached once for each use of the variable.
  const seen = new Set<Step>();
  const visit = (step: Step, wanted: boolean, within: string | undefined): void => {
    if (step.result === wanted || seen.has(step)) return;
    seen.add(step);
    const { expression, parts, origin, result } = step;
    const isConditional = expression.kind === 'conditional';
    if (isConditional && (!origin || origin.expression.kind === 'literal')) {
      // With a constant branch, it is the choice of branch that decided.
      visit(parts[0], parts[0].result !== true, within);
    } else if (origin && origin.result === result) {
      const isFunction = expression.kind === 'call' && expression.name !== 'debug';
      visit(origin, wanted, isFunction ? expression.name : within);
    } else if (expression.kind === 'logical') for (const part of parts) visit(part, wanted, within);
    else if (expression.kind === 'not' && isBooleanOrFailure(parts[0])) visit(parts[0], !wanted, within);
    else culprits.push({ step, wanted, within });
  };
  visit(condition, true, undefined);
  return culprits;
}

/** One line: where the part is, what it came to, and why. */
export function describeCulprit(source: Source, { step, within }: Culprit): string {
  const { expression, result } = step;
  const subject = `${source.place(expression.start)}: ${source.quote(expression)}${within ? ` in ${within}()` : ''}`;
  if (result instanceof Failure) {
    const { at = expression, reason } = result;
    const isElsewhere = at.start !== expression.start || at.end !== expression.end;
    const { line, column } = source.position(at.start);
    const place = isElsewhere ? ` at ${source.quote(at)} (${line}:${column})` : '';
    return `${subject} fails${place}: ${reason}${missingDocument(step)}`;
  }
  const facts = offendingElements(step) ?? operandValues(source, step);
  return `${subject} is ${describe(result)}${facts && `: ${facts}`}.`;
}

function isBooleanOrFailure({ result }: Step): boolean {
  return typeof result === 'boolean' || result instanceof Failure;
}

function operandValues(source: Source, { expression, parts }: Step): string {
  if (expression.kind === 'member' || expression.kind === 'index') return '';
  const shown = parts.filter((part) => !isConstant(part) && !(part.result instanceof Failure));
  return shown.map((part) => `${source.quote(part.expression)} is ${describe(part.result as Value)}`).join(', and ');
}

function isConstant({ expression, parts }: Step): boolean {
  return expression.kind === 'literal' || (expression.kind === 'list' && parts.every(isConstant));
}

/** For a false `hasOnly` or `hasAll`: the elements that make it so. */
function offendingElements({ expression, parts, result }: Step): string | undefined {
  if (expression.kind !== 'method' || result !== false) return undefined;
  const [receiver, argument] = parts.map((part) => part.result as Value[] | ValueSet);
  const keyOf = receiver instanceof ValueSet ? looseKey : strictKey;
  if (expression.name === 'hasOnly') return `it also has ${describe(without(receiver, argument, keyOf))}`;
  return expression.name === 'hasAll' ? `it lacks ${describe(without(argument, receiver, keyOf))}` : undefined;
}

/** Says which document is missing, where a failure began with reading from one. */
function missingDocument(step: Step): string {
  const { parts, result } = sourceOf(step);
  const cause = parts.find((part) => part.result === result);
  if (cause) return missingDocument(cause);
  const target = parts.length > 0 ? sourceOf(parts[0]) : undefined;
  if (target?.result !== null) return '';
  const { expression } = target;
  if (expression.kind === 'call') return ` There is no document ${describe(target.parts[0].result as Value)}.`;
  if (!('name' in expression) || expression.name !== 'resource') return '';
  if (expression.kind === 'variable') return ' `resource` is the stored document, and there is none.';
  const isRequest = sourceOf(target.parts[0]).expression.kind === 'variable';
  return isRequest ? ' `request.resource` is the document after a write, and a delete leaves none.' : '';
}
