import { EncodeError, QueryError } from '../errors';
import { ownField, type Segments } from '../values/fields';
import { hasLoneSurrogate, isReservedName } from '../values/resource-path';
import { leastSize, MAX_DEPTH, MAX_DOCUMENT_BYTES, MAX_FIELD_NAME_BYTES, MAX_REQUEST_BYTES } from '../values/size';
import type { FieldTransform, WireFields, WireValue } from '../values/wire';
import { needsEnterprise, wasRead } from './enterprise';
import { describeValue } from './kinds';
import { formatPlace, type Step } from './place';

/**
 * What is being encoded. `save`: a model, which holds no transforms. `whole`: all of a document, from data.
 * `patch`: only what is named. `operand`: a value in a filter or cursor.
 */
export type Purpose = 'save' | 'whole' | 'patch' | 'operand';

/** Firestore's editions. Enterprise stores and queries some things that Standard refuses. */
export type Edition = 'standard' | 'enterprise';

export interface WriterOptions {
  purpose: Purpose;
  /** Standard, unless given. */
  edition?: Edition;
  /** `projects/P/databases/D`, for references that name none. */
  database: string;
  /** The model or collection, for errors. */
  subject: string;
  /** The document's path, for errors. */
  document?: string;
  /** Stored values that do not fit their field were read as empty. */
  lenient?: boolean;
  /** A field that cannot be encoded becomes {@link UNWRITABLE} instead of an error: for comparing, not for sending. */
  tolerant?: boolean;
  /** Elements are encoded from their values alone, whatever they were read from. */
  bare?: boolean;
}

/** Differs from every stored value. */
export const UNWRITABLE = Object.freeze({ referenceValue: '' });

/** A transform that was met on the way. */
export interface PlacedTransform {
  path: Segments;
  transform: FieldTransform;
}

/** An `on: 'update'` timestamp, due if anything under `scope` changes. */
export interface Touch {
  path: Segments;
  scope: Segments;
}

/** The stored value behind an element of an array or record. */
export interface Origin {
  codec: unknown;
  wire: WireValue;
}

/** The state of encoding one document or value: where it is, and the transforms met so far. */
export class Writer {
  /** The place in hand, in property names. */
  readonly steps: Step[] = [];
  /** The same place in stored names. Meaningless inside an array. */
  readonly storedPath: string[] = [];
  readonly transforms: PlacedTransform[] = [];
  readonly touches: Touch[] = [];
  /** The elements that had an origin, with what they now encode to. */
  readonly rewritten: [object, Origin][] = [];
  /** The properties that are undefined, and stored as null. */
  readonly nulled: [instance: object, property: string][] = [];
  /** How many arrays lie around the place in hand. */
  arrays = 0;
  /** How much of `storedPath` leads to the nearest entry of a record. */
  entryDepth = 0;
  /** The limit on depth or size was passed. A `tolerant` writer then gives up the whole top-level field. */
  overflowed = false;
  /** How many more bytes may be encoded. It counts the least that values take, so the exact check comes later. */
  room: number;
  /** The stored document that a model is being encoded against. */
  baseline: WireFields | undefined;
  #baselineCounted = false;
  /** The baseline's fields that are known to hold what only Enterprise edition stores. */
  #enterpriseFields: Set<string> | undefined;
  readonly #containers: unknown[] = [];

  constructor(readonly options: WriterOptions) {
    this.room = options.purpose === 'operand' || options.bare ? MAX_REQUEST_BYTES : MAX_DOCUMENT_BYTES;
  }

  enter(property: string, stored: string): void {
    this.steps.push(property);
    this.storedPath.push(stored);
  }

  leave(): void {
    this.steps.pop();
    this.storedPath.pop();
  }

  /** Notes that the place in hand holds a map or array, and refuses one that lies too deep. */
  open(container: unknown): void {
    const depth = this.steps.length;
    this.#containers[depth] = container;
    if (depth <= MAX_DEPTH) return;
    this.overflowed = true;
    const repeat = this.#containers.findIndex((value, i) => value !== undefined && this.#containers.indexOf(value) < i);
    if (repeat < 0) this.fail(`maps and arrays nest at most ${MAX_DEPTH} deep; flatten it or use a subcollection`);
    this.steps.length = repeat;
    this.fail('it contains itself (a cycle); store an id or a Ref instead');
  }

  /** Counts a value, unless its parts were counted since `room` was `roomBefore`. */
  count(wire: WireValue, roomBefore: number): void {
    if (this.room === roomBefore) this.spend(leastSize(wire));
  }

  spend(bytes: number): void {
    this.needRoom(bytes);
    this.room -= bytes;
  }

  /** Refuses at once what would pass the size limit, before encoding it takes time and memory. */
  needRoom(bytes: number): void {
    if (bytes <= this.room) return;
    // A save encodes the whole model, but sends only the changes. What is stored already is no reason to refuse them.
    if (this.baseline && !this.#baselineCounted) {
      this.#baselineCounted = true;
      this.room += leastSize({ mapValue: { fields: this.baseline } });
      return this.needRoom(bytes);
    }
    this.overflowed = true;
    while (typeof this.steps.at(-1) === 'number') this.steps.pop();
    this.fail(
      this.options.purpose === 'operand'
        ? `the query passes the ${MAX_REQUEST_BYTES} bytes that a request holds; split it`
        : `the data passes the ${MAX_DOCUMENT_BYTES} bytes that a document holds; move part of it to a subcollection`,
    );
  }

  /** Whether a value that only Enterprise edition stores may stand in the place in hand. */
  allowsEnterprise(value?: unknown): boolean {
    if (this.options.edition === 'enterprise' || this.options.tolerant || wasRead(value)) return true;
    const [field] = this.storedPath;
    if (!this.#enterpriseFields?.has(field)) {
      const stored = ownField(this.baseline, field);
      if (stored === undefined || !needsEnterprise(stored)) return false;
      (this.#enterpriseFields ??= new Set()).add(field);
    }
    return true;
  }

  /** Refuses a key that Firestore would. */
  checkKey(key: string): void {
    const problem = fieldNameProblem(key);
    if (problem !== undefined) this.fail(problem);
  }

  mismatch(expected: string, found: unknown): never {
    return this.fail(`expected ${expected}, found ${describeValue(found)}`);
  }

  fail(problem: string, cause?: unknown): never {
    const { purpose, subject, document } = this.options;
    const path = formatPlace(this.steps);
    const detail = path === '' ? problem : `${path}: ${problem}`;
    if (purpose === 'operand')
      throw new QueryError(`Cannot query ${subject}: ${detail}`, cause ? { cause } : undefined);
    throw new EncodeError(`Cannot write ${subject}${document ? ` to ${document}` : ''}: ${detail}`, {
      path,
      document,
      cause,
    });
  }

  /** A writer for encoding a value only to compare it. */
  scratch(): Writer {
    return new Writer({ ...this.options, purpose: 'save', tolerant: true, bare: true });
  }
}

/** Why Firestore would refuse a field name, or undefined. */
export function fieldNameProblem(name: string): string | undefined {
  if (name === '') return 'a field name cannot be empty';
  if (isReservedName(name)) return `field names like ${name} are reserved; rename or escape the key`;
  if (hasLoneSurrogate(name)) return 'the field name holds half of a surrogate pair';
  const tooLong = name.length * 3 > MAX_FIELD_NAME_BYTES && Buffer.byteLength(name) > MAX_FIELD_NAME_BYTES;
  return tooLong ? `a field name cannot be longer than ${MAX_FIELD_NAME_BYTES} bytes` : undefined;
}
