import { EncodeError } from '../errors';
import type { VectorLike } from './sdk-types';
import { isValueObject, markValueClass } from './value-class';

const MAX_DIMENSIONS = 2048;

/** An embedding, for `nearest`: 1 to 2,048 numbers. */
export class Vector {
  readonly values: readonly number[];

  constructor(values: ArrayLike<number>);
  constructor(values?: ArrayLike<number>) {
    const length = values?.length ?? 0;
    if (length > MAX_DIMENSIONS) throw new EncodeError(`Cannot make a Vector: ${vectorProblem({ length })}.`);
    this.values = Array.from(values ?? []);
    // class-transformer copies a value by constructing it without arguments.
    const problem = arguments.length === 0 ? undefined : vectorProblem(this.values);
    if (problem !== undefined) throw new EncodeError(`Cannot make a Vector: ${problem}.`);
  }

  /** A copy of the numbers. */
  toArray(): number[] {
    return [...this.values];
  }

  /** Whether both hold the same numbers. */
  isEqual(other: VectorLike): boolean {
    const values = isValueObject(other) && typeof other.toArray === 'function' ? other.toArray() : undefined;
    return values?.length === this.values.length && this.values.every((value, i) => value === values[i]);
  }

  /** The numbers. */
  toJSON(): number[] {
    return this.toArray();
  }
}

markValueClass(Vector, 'Vector');

/** Why Firestore would refuse these numbers as a vector, or undefined. */
export function vectorProblem(values: ArrayLike<unknown>): string | undefined {
  if (values.length < 1 || values.length > MAX_DIMENSIONS) {
    return `a vector holds 1 to ${MAX_DIMENSIONS} numbers, not ${values.length}`;
  }
  const bad = Array.from(values).findIndex((value) => typeof value !== 'number' || Number.isNaN(value));
  return bad < 0 ? undefined : `element ${bad} of the vector is not a number`;
}
