import type { SdkFieldValue } from './sdk-types';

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

/** What a `FieldValue` of Google's server SDK holds. The method tells it from JSON. */
interface FieldValueInternals {
  readonly methodName?: unknown;
  readonly toProto?: unknown;
  readonly operand?: unknown;
  readonly elements?: unknown[];
}

const SDK_KINDS = new Map<unknown, TransformKind>([
  ['FieldValue.delete', 'deleteField'],
  ['FieldValue.serverTimestamp', 'serverTimestamp'],
  ['FieldValue.increment', 'increment'],
  ['FieldValue.maximum', 'maximum'],
  ['FieldValue.minimum', 'minimum'],
  ['FieldValue.arrayUnion', 'arrayUnion'],
  ['FieldValue.arrayRemove', 'arrayRemove'],
]);

function sdkKindOf(value: FieldValueInternals): TransformKind | undefined {
  return typeof value.toProto === 'function' ? SDK_KINDS.get(value.methodName) : undefined;
}

/** The transform that a `FieldValue` of Google's server SDK stands for, or undefined for any other object. */
export function transformOfSdk(value: FieldValueInternals): Transform | undefined {
  const kind = sdkKindOf(value);
  return kind && transform(kind, value.elements ?? ('operand' in value ? [value.operand] : []));
}

/** A value as one of our transforms, if it is one or a `FieldValue` of Google's server SDK. */
export function asTransform(value: unknown): Transform | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  return TRANSFORM in value ? (value as Transform) : transformOfSdk(value);
}

/** Whether a value is a transform, or a `FieldValue` of Google's server SDK: for converters, which pass them on untouched. */
export function isTransform<T>(value: T): value is (T & Transform) | Extract<T, SdkFieldValue> {
  return typeof value === 'object' && value !== null && (TRANSFORM in value || sdkKindOf(value) !== undefined);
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
