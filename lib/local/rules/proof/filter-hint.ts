import { formatFieldPath } from '../../../values/field-path';
import type { Segments } from '../../../values/fields';
import { elementsOf } from '../builtins/collections';
import { sourceOf, type Step } from '../evaluation/step';
import type { Comparison } from '../syntax/ast';
import { Failure } from '../values/failure';
import { describe } from '../values/text';
import { Constraint, FilteredMap, ValueSet, type Value } from '../values/value';
import { MIRRORED } from './implication';

/** What a query would need for a part of a rule to come out as `wanted`; undefined if no filter can help. */
export function filterHint(step: Step, wanted: boolean): string | undefined {
  const filter = wanted ? filterToAffirm(step) : filterToRefute(step);
  if (filter) return `The query would prove it with ${filter}.`;
  const field = unknownField(step);
  return field && `The rule can use ${formatFieldPath(field)} only if the query filters it with == or in.`;
}

function filterToAffirm(step: Step): string | undefined {
  const { expression, parts } = step;
  const [left, right] = parts;
  const isHasAny = expression.kind === 'method' && expression.name === 'hasAny' && parts.length === 2;
  if (isHasAny) return where(left, 'array-contains-any', right);
  if (expression.kind !== 'binary') return bareField(step, true);
  if (expression.operator === 'in') return where(left, 'in', right) ?? where(right, 'array-contains', left);
  if (!(expression.operator in MIRRORED)) return undefined;
  const operator = expression.operator as Comparison;
  return comparison(left, operator, right) ?? comparison(right, MIRRORED[operator], left);
}

/** A range or `!=` never makes a comparison false, so only these have a filter. */
function filterToRefute(step: Step): string | undefined {
  const { expression, parts } = step;
  const [left, right] = parts;
  if (expression.kind !== 'binary') return bareField(step, false);
  if (expression.operator === 'in') return where(left, 'not-in', right);
  return expression.operator === '!=' ? (where(left, '==', right) ?? where(right, '==', left)) : undefined;
}

function comparison(subject: Step, operator: Comparison, operand: Step): string | undefined {
  const value = knownValue(operand);
  if (typeof value === 'bigint' && isLimit(subject) && ['<', '<=', '=='].includes(operator)) {
    return `limit(${operator === '<' ? value - 1n : value})`;
  }
  const { result } = sourceOf(subject);
  if (operator === '==' && typeof value === 'string' && result instanceof Failure && result.unknown === 'id') {
    return `where(documentId(), "==", ${describe(value)})`;
  }
  return where(subject, operator, operand);
}

function bareField(step: Step, value: boolean): string | undefined {
  const field = fieldOf(step);
  return field?.length ? formatFilter(field, '==', value) : undefined;
}

function where(subject: Step, operator: string, operand: Step): string | undefined {
  const [field, known] = [fieldOf(subject), fieldOf(operand) ? undefined : knownValue(operand)];
  if (!field?.length || known === undefined) return undefined;
  const value = known instanceof ValueSet ? elementsOf(known) : known;
  const takesList = ['in', 'not-in', 'array-contains-any'].includes(operator);
  return takesList && !(Array.isArray(value) && value.length > 0) ? undefined : formatFilter(field, operator, value);
}

export function formatFilter(field: Segments, operator: string, value: Value): string {
  return `where(${JSON.stringify(formatFieldPath(field))}, "${operator}", ${describe(value)})`;
}

/** The document's field that a step reads, even where the read failed for want of a filter. */
function fieldOf(step: Step): Segments | undefined {
  const { expression, parts, result } = sourceOf(step);
  if (result instanceof FilteredMap || result instanceof Constraint) return result.field;
  const isIndex = expression.kind === 'index' || (expression.kind === 'method' && expression.name === 'get');
  const key = expression.kind === 'member' ? expression.name : isIndex && parts[1] && knownValue(parts[1]);
  const keys = [key].flat();
  if (!keys.every((name) => typeof name === 'string')) return undefined;
  const outer = fieldOf(parts[0]);
  return outer && [...outer, ...keys];
}

/** The first field under a step whose value the filters do not give. */
function unknownField(step: Step): Segments | undefined {
  const { parts, result } = sourceOf(step);
  if (!(result instanceof Failure || result instanceof Constraint)) return undefined;
  const own = fieldOf(step);
  if (own?.length) return own;
  // Only a part that shares the failure is followed. Following all could visit a variable's step many times over.
  const cause = parts.find((part) => part.result === result) ?? parts.find((part) => part.result instanceof Constraint);
  return cause && unknownField(cause);
}

function isLimit(step: Step): boolean {
  const { expression, parts } = sourceOf(step);
  if (expression.kind !== 'member' || expression.name !== 'limit') return false;
  const { expression: outer } = sourceOf(parts[0]);
  return outer.kind === 'member' && outer.name === 'query';
}

function knownValue({ result }: Step): Value | undefined {
  return result instanceof Failure || result instanceof Constraint ? undefined : result;
}
