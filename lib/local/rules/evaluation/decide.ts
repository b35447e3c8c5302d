import type { RuleSet } from '../rule-set';
import { METHODS, type Allow, type Method } from '../syntax/ast';
import type { Value, ValueMap } from '../values/value';
import { Evaluator, OutOfExpressions } from './evaluator';
import type { LookupFunctions } from './lookups';
import { scopeOfMatch, type PathPart } from './matching';
import { Scope } from './scope';
import type { Step } from './step';

/** What the rules are asked: about one document read or written, or one branch of a query. */
export interface Question {
  readonly method: Method;
  /** From `databases` on. */
  readonly path: readonly PathPart[];
  readonly request: ValueMap;
  readonly resource: Value;
  readonly lookups: LookupFunctions;
}

export interface Decision {
  isAllowed: boolean;
  /** The allows whose conditions were evaluated, in the file's order. */
  readonly attempts: { allow: Allow; outcome: Step | OutOfExpressions }[];
  /** The allows that fit the path, but are for other methods. */
  readonly others: Allow[];
  /** The arguments of the `debug()` calls. */
  readonly debugged: readonly Step[];
}

/** Tries the allows that fit, in the file's order, until one grants. */
export function decide(
  { matches, version }: RuleSet,
  { method, path, request, resource, lookups }: Question,
): Decision {
  const globals = new Scope();
  globals.variables.set('request', { value: request }).set('resource', { value: resource });
  const candidates = matches.flatMap((match) => {
    const scope = scopeOfMatch(match, path, version, globals);
    return scope ? match.allows.map((allow) => ({ allow, scope })) : [];
  });
  const evaluator = new Evaluator(lookups);
  const decision: Decision = { isAllowed: false, attempts: [], others: [], debugged: evaluator.debugged };
  for (const { allow, scope } of candidates.sort((a, b) => a.allow.start - b.allow.start)) {
    if (!allow.methods.some(({ name }) => METHODS.get(name)?.includes(method))) {
      decision.others.push(allow);
      continue;
    }
    try {
      const outcome = allow.condition && evaluator.condition(allow.condition, scope);
      if (outcome) decision.attempts.push({ allow, outcome });
      decision.isAllowed = !outcome || outcome.result === true;
      if (decision.isAllowed) break;
    } catch (error) {
      if (!(error instanceof OutOfExpressions)) throw error;
      decision.attempts.push({ allow, outcome: error });
      break;
    }
  }
  return decision;
}
