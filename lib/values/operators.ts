/** The key that marks an operator. JSON cannot hold a symbol, so no request can forge one. */
export const OPERATOR: unique symbol = Symbol.for('kindling-odm.operator');

export type ComparisonKind = 'ne' | 'gt' | 'gte' | 'lt' | 'lte' | 'between' | 'oneOf' | 'noneOf';
export type ContainmentKind = 'contains' | 'containsAny';
export type JunctionKind = 'and' | 'or';

/** A condition in a `where`. */
export interface Operator<Kind = ComparisonKind | ContainmentKind | JunctionKind, Operand = unknown> {
  readonly [OPERATOR]: Kind;
  readonly operands: readonly Operand[];
}

/** `and(…)` or `or(…)` over the clauses of one model. */
export interface Junction<Clause> {
  readonly [OPERATOR]: JunctionKind;
  readonly operands: readonly (Clause | Junction<Clause>)[];
}

/** The query's own model decides the type of the clauses. Made apart from any query, they are checked at run time. */
type Part<Clause> = [Clause] extends [never] ? object : Given<Clause> | Junction<Given<Clause>>;

/** Keeps arguments from deciding a type, as `NoInfer` does from TypeScript 5.4 on. */
export type Given<T> = [T][T extends unknown ? 0 : never];

function operator<Kind, Operand>(kind: Kind, operands: readonly Operand[]): Operator<Kind, Operand> {
  return Object.freeze({ [OPERATOR]: kind, operands });
}

export function isOperator(value: unknown): value is Operator {
  return typeof value === 'object' && value !== null && OPERATOR in value;
}

/** Not equal. Documents where the field is null or absent do not match. */
export function ne<T>(value: T): Operator<'ne', T> {
  return operator('ne', [value]);
}

/** Greater than. */
export function gt<T>(value: T): Operator<'gt', T> {
  return operator('gt', [value]);
}

/** Greater than or equal. */
export function gte<T>(value: T): Operator<'gte', T> {
  return operator('gte', [value]);
}

/** Less than. */
export function lt<T>(value: T): Operator<'lt', T> {
  return operator('lt', [value]);
}

/** Less than or equal. */
export function lte<T>(value: T): Operator<'lte', T> {
  return operator('lte', [value]);
}

/** From `low` to `high`, both included. */
export function between<T>(low: T, high: T): Operator<'between', T> {
  return operator('between', [low, high]);
}

/** Equal to one of up to 30 values. An empty list matches nothing. */
export function oneOf<T>(values: readonly T[]): Operator<'oneOf', T> {
  return operator('oneOf', values);
}

/** Equal to none of up to 10 values. Documents where the field is null or absent do not match. */
export function noneOf<T>(values: readonly T[]): Operator<'noneOf', T> {
  return operator('noneOf', values);
}

/** An array that holds this element. */
export function contains<T>(element: T): Operator<'contains', T> {
  return operator('contains', [element]);
}

/** An array that holds one of up to 30 elements. An empty list matches nothing. */
export function containsAny<T>(elements: readonly T[]): Operator<'containsAny', T> {
  return operator('containsAny', elements);
}

/** Matches what every clause matches. */
export function and<Clause = never>(...clauses: Part<Clause>[]): Junction<Clause> {
  return operator('and', clauses as Clause[]);
}

/** Matches what any clause matches. */
export function or<Clause = never>(...clauses: Part<Clause>[]): Junction<Clause> {
  return operator('or', clauses as Clause[]);
}
