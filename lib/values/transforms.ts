/** The key that marks a transform. JSON cannot hold a symbol, so no request can forge one. */
export const TRANSFORM: unique symbol = Symbol.for('kindling-odm.transform');

export type NumericKind = 'increment' | 'decrement' | 'maximum' | 'minimum';
export type ArrayKind = 'arrayUnion' | 'arrayRemove';
export type TransformKind = NumericKind | ArrayKind | 'serverTimestamp' | 'deleteField';

/** An instruction that the server carries out on a field, in place of a value. */
export interface Transform<Kind extends TransformKind = TransformKind, Operand = unknown> {
  readonly [TRANSFORM]: true;
  readonly kind: Kind;
  readonly operands: readonly Operand[];
}

function transform<Kind extends TransformKind, Operand>(kind: Kind, operands: Operand[]): Transform<Kind, Operand> {
  return Object.freeze({ [TRANSFORM]: true as const, kind, operands });
}

/** Whether a value is a transform: for converters, which pass them on untouched. */
export function isTransform(value: unknown): value is Transform {
  return typeof value === 'object' && value !== null && TRANSFORM in value;
}

/** Adds to the stored number. A missing field counts as 0. */
export function increment(by: number | bigint = 1): Transform<'increment'> {
  return transform('increment', [by]);
}

/** Subtracts from the stored number. A missing field counts as 0. */
export function decrement(by: number | bigint = 1): Transform<'decrement'> {
  return transform('decrement', [by]);
}

/** Stores the larger of this number and the stored one. */
export function maximum(value: number | bigint): Transform<'maximum'> {
  return transform('maximum', [value]);
}

/** Stores the smaller of this number and the stored one. */
export function minimum(value: number | bigint): Transform<'minimum'> {
  return transform('minimum', [value]);
}

/** Appends those of the elements that the stored array lacks. */
export function arrayUnion<Element>(...elements: Element[]): Transform<'arrayUnion', Element> {
  return transform('arrayUnion', elements);
}

/** Removes every copy of these elements from the stored array. */
export function arrayRemove<Element>(...elements: Element[]): Transform<'arrayRemove', Element> {
  return transform('arrayRemove', elements);
}

/** Stores the server's time. */
export function serverTimestamp(): Transform<'serverTimestamp', never> {
  return transform<'serverTimestamp', never>('serverTimestamp', []);
}

/** Removes the field, in a patch or a merge. */
export function deleteField(): Transform<'deleteField', never> {
  return transform<'deleteField', never>('deleteField', []);
}
