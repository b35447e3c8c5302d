import { inspect } from 'node:util';
import { isVectorValue } from '../../values/fields';
import type { WireFields, WireValue, Write } from '../../values/wire';

/** The names and array indexes that lead to a value. */
type Path = readonly (string | number)[];

interface StoredNumber {
  path: Path;
  wire: WireValue;
}

/**
 * JavaScript cannot tell 4.0 from 4, so whatever `up` copies or moves would turn from a whole double into an integer.
 * This notes which numbers of one document `up` reads, and gives those that it writes the type of their source.
 */
export class WholeDoubles {
  /** The whole doubles, and the integers that equal one of them. */
  readonly #numbers = new Map<WireValue, StoredNumber>();
  /** The numbers, maps and arrays that `up` has read. */
  #read = new Set<WireValue>();
  /** By `clueOf`: whether every number that `up` may have taken is a double. */
  readonly #isDouble = new Map<string, boolean>();

  private constructor(
    private readonly stored: WireFields,
    numbers: readonly StoredNumber[],
  ) {
    for (const number of numbers) this.#numbers.set(number.wire, number);
  }

  /** Undefined for a document without a whole double. */
  static of(stored: WireFields = {}): WholeDoubles | undefined {
    const all = [...wholeNumbersIn({ mapValue: { fields: stored } }, [])];
    const doubles = new Set(all.map(({ wire }) => wire.doubleValue));
    const numbers = all.filter(({ wire }) => doubles.has(numberOf(wire)));
    return numbers.length === 0 ? undefined : new WholeDoubles(stored, numbers);
  }

  /** Calls `up`, which edits `data`. */
  async watch(data: unknown, up: () => unknown): Promise<unknown> {
    this.#noteReads(data, { mapValue: { fields: this.stored } });
    const returned = await up();
    for (const { path, wire } of this.#numbers.values()) {
      if (!this.#read.has(this.stored[path[0]])) continue;
      // A number that was not read itself can only have moved with its map or array, so it keeps its name or index.
      for (let length = this.#read.has(wire) ? 0 : 1; length <= path.length; length++) {
        const clue = clueOf(wire, path, length);
        this.#isDouble.set(clue, wire.doubleValue !== undefined && this.#isDouble.get(clue) !== false);
      }
    }
    return returned;
  }

  /** Makes a double of each integer in a write whose likeliest source is one: an equal number, at the most alike path. */
  restore({ update }: Write): void {
    if (update?.fields) update.fields = this.#restoreFields(update.fields, []);
  }

  #restoreFields(fields: WireFields, path: Path): WireFields {
    return Object.fromEntries(Object.entries(fields).map(([key, wire]) => [key, this.#restore(wire, [...path, key])]));
  }

  #restore(wire: WireValue, path: Path): WireValue {
    const { mapValue, arrayValue, integerValue } = wire;
    if (mapValue?.fields) return { mapValue: { fields: this.#restoreFields(mapValue.fields, path) } };
    if (arrayValue?.values)
      return { arrayValue: { values: arrayValue.values.map((element, i) => this.#restore(element, [...path, i])) } };
    if (integerValue === undefined || this.#numbers.has(wire)) return wire;
    for (let length = path.length; length >= 0; length--) {
      const isDouble = this.#isDouble.get(clueOf(wire, path, length));
      if (isDouble !== undefined) return isDouble ? { doubleValue: numberOf(wire) } : wire;
    }
    return wire;
  }

  /** Puts a getter on each member that leads to one of the numbers, and tells whether there is any. */
  #noteReads(data: unknown, wire: WireValue): boolean {
    const container = data as Record<string | number, unknown>;
    // The numbers of a vector are doubles anyway.
    if (isVectorValue(wire)) return false;
    const watched = membersOf(wire).filter(([key, member]) => this.#noteReads(container[key], member));
    for (const [key, member] of watched) {
      const value = container[key];
      Object.defineProperty(container, key, {
        get: () => (this.#read.add(member), value),
        set: (next: unknown) => Object.defineProperty(container, key, { value: next, writable: true }),
      });
    }
    if (watched.length === 0) return this.#numbers.has(wire);
    // Otherwise `console.log` in `up` would show the getters.
    Object.defineProperty(container, inspect.custom, { value: () => this.#copyUnnoted(container) });
    return true;
  }

  #copyUnnoted(container: object): object {
    const read = new Set(this.#read);
    const copy = Array.isArray(container) ? [...(container as unknown[])] : { ...container };
    this.#read = read;
    return copy;
  }
}

/** A number, with the last `length` steps of its path. */
function clueOf(wire: WireValue, path: Path, length: number): string {
  return JSON.stringify([numberOf(wire), ...path.slice(path.length - length)]);
}

function numberOf({ doubleValue, integerValue }: WireValue): number {
  return Number(doubleValue ?? integerValue);
}

function membersOf({ mapValue, arrayValue }: WireValue): [string | number, WireValue][] {
  return arrayValue?.values ? [...arrayValue.values.entries()] : Object.entries(mapValue?.fields ?? {});
}

function* wholeNumbersIn(wire: WireValue, path: Path): Generator<StoredNumber> {
  if (Number.isSafeInteger(numberOf(wire))) yield { path, wire };
  for (const [key, member] of membersOf(wire)) yield* wholeNumbersIn(member, [...path, key]);
}
