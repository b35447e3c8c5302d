import { MAX_DEPTH, MAX_DOCUMENT_BYTES } from '../values/size';
import type { WireValue } from '../values/wire';
import type { Reader } from './reader';
import type { Writer } from './writer';

/** A class that is constructed without arguments. */
export type Class<T = object> = new () => T;

/** Any class, abstract ones included. */
export type AnyClass<T = object> = abstract new (...args: never[]) => T;

/** The JSON forms of simple values. */
export type JsonKind =
  | 'string'
  | 'boolean'
  | 'number'
  | 'integer'
  | 'bigint'
  | 'time'
  | 'bytes'
  | 'url'
  | 'geoPoint'
  | 'vector'
  | 'reference';

/** Maps one type between its JavaScript form and its stored form. */
export interface ValueCodec {
  /** What it takes, as errors put it: `a string`. */
  readonly expected: string;
  /** Faults go to the reader, and the result is then meaningless. */
  decode(wire: WireValue, reader: Reader): unknown;
  /**
   * `prior` is what is stored in this place. Whatever of it the value does not contradict is kept, so an
   * untouched value encodes to exactly what was read. Undefined stores nothing: the map held only transforms.
   */
  encode(value: unknown, writer: Writer, prior?: WireValue): WireValue | undefined;
  /**
   * Turns plain data into the declared type, as a copy that shares nothing mutable with it. What it cannot turn stays
   * as it is, for `encode` to refuse.
   */
  adopt?(value: unknown, adopter: Adopter): unknown;
  /** For an array: the codec of its elements. */
  readonly element?: ValueCodec;
  /** It also takes one element in place of the array. */
  readonly orOne?: boolean;
  /** For a map with keys of the user's choice: the codec of its values. */
  readonly entry?: ValueCodec;
  /** For a map whose fields can be reached by a path. */
  readonly members?: Members;
  /** For a class with subclasses: the members of the one that this stored value is. */
  membersOf?(wire: WireValue): Members | undefined;
  /** It has no declared type, and takes any plain value. */
  readonly open?: boolean;
  /** The definition, where it is the application's own, from `defineCodec`. */
  readonly custom?: object;
  /** What a simple value is in JSON, where that is known. */
  readonly json?: JsonKind;
  /** For an enum: its members. */
  readonly choices?: readonly (string | number | boolean)[];
  /** It can read what `serverTimestamp()` stores. */
  readonly readsTime?: boolean;
  /** For a reference: the model that it points to. */
  readonly target?: () => AnyClass;
}

/** One field of a map. */
export interface Member {
  readonly property: string;
  readonly stored: string;
  readonly codec: ValueCodec;
  /** Present for a class's field. */
  readonly rules?: FieldRules;
}

/** What a class's field does about being empty. */
export interface FieldRules {
  readonly optional: boolean;
  readonly explicitNull: boolean;
  readonly serverTimestamp: 'create' | 'update' | undefined;
  readonly hasDefault: boolean;
}

/** The fields of a map. */
export interface Members {
  byProperty(property: string): Member | undefined;
  byStored(stored: string): Member | undefined;
  /** A class's fields; absent where any key is a member. */
  readonly declared?: readonly Member[];
  /** For a class with subclasses: the field that picks one. */
  readonly marker?: Member;
  /** For a class with subclasses: the fields that all of them have. */
  readonly shared?: readonly Member[];
  /** Gives `to` the member's value in `from`. */
  copy(from: object, to: object, member: Member): void;
}

/** How plain data becomes typed data. */
export interface Adopter {
  /** The data is JSON, so a field's declared type may be read from its text. */
  readonly fromJson: boolean;
  /** Makes a nested instance in its own way, in place of a copy of the declared fields. */
  readonly instantiate?: (type: Class, data: object) => object;
  /** Instances of decorated classes are copied too, rather than taken as they are. */
  readonly copiesInstances?: boolean;
  /** The objects being adopted, outermost first, so that a cycle ends. */
  readonly ancestors: object[];
  /** The copies of those that are arrays or records, at the same indexes. */
  copies?: object[];
  /** How many values have been copied. */
  copied?: number;
}

/** Whether to copy a container of so many values. One in a cycle, or past Firestore's limits, is left for `encode` to refuse. */
export function mayCopy(container: object, size: number, adopter: Adopter): boolean {
  adopter.copied = (adopter.copied ?? 0) + size;
  const { ancestors, copied } = adopter;
  return copied <= 2 * MAX_DOCUMENT_BYTES && ancestors.length <= MAX_DEPTH + 1 && !ancestors.includes(container);
}

/** Gives `copy` once `fill` has copied the container's values into it. A cycle becomes the same cycle among the copies. */
export function copyContainer(
  container: object,
  size: number,
  copy: object,
  adopter: Adopter,
  fill: () => void,
): object {
  const { ancestors } = adopter;
  const copies = (adopter.copies ??= []);
  if (!mayCopy(container, size, adopter)) return copies[ancestors.indexOf(container)] ?? container;
  copies[ancestors.push(container) - 1] = copy;
  fill();
  ancestors.pop();
  copies.length = ancestors.length;
  return copy;
}

/** `codec.adopt`, for a codec that may have none and a value that may be empty. */
export function adopt(
  codec: ValueCodec,
  value: unknown,
  adopter: Adopter = { fromJson: false, ancestors: [] },
): unknown {
  return codec.adopt === undefined || value == null ? value : codec.adopt(value, adopter);
}
