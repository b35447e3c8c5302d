import { ModelError } from '../errors';
import { ownField } from '../values/fields';
import type { Codec } from './define-codec';
import { namedType } from './field-type';
import { describeValue } from './kinds';
import { codecValueCodec } from './open-codec';
import { scalarCodec } from './scalar-codec';

export type Literal = string | number | boolean;

/** A string or numeric enum, or a list of literals. */
export type EnumLike = Readonly<Record<string, Literal>> | readonly Literal[];

type MemberOf<E> = E extends readonly (infer Value)[] ? Value : E[keyof E];
type NameOf<E> = E extends readonly (infer Value)[] ? `${Value & Literal}` : keyof E & string;

/** How an enum is stored. */
export interface EnumOptions<E> {
  /** Stored values, by member name. Other members are stored as their own value. */
  values?: { readonly [Name in NameOf<E>]?: Literal };
  /** What an unknown stored value reads as. A save leaves that value as it is, unless the field changes. */
  fallback?: MemberOf<E>;
}

/**
 * The codec of an enum.
 *
 * @example
 * enumOf(Status, { values: { Draft: 'd' }, fallback: Status.Unknown })
 */
export function enumOf<const E extends EnumLike>(source: E, options: EnumOptions<E> = {}): Codec<MemberOf<E>, Literal> {
  const { fallback } = options;
  const toStored = storedValues(source, options.values as Record<string, Literal> | undefined);
  const fromStored = new Map([...toStored].map(([member, stored]) => [stored as unknown, member]));
  if (fromStored.size !== toStored.size) throw new ModelError('two members of the enum have the same stored value');
  if (fallback !== undefined && !toStored.has(fallback))
    throw new ModelError("the fallback is not one of the enum's members");
  const storedTypes = new Set([...toStored.values()].map((stored) => typeof stored));
  const [expected, expectedStored] = [toStored, fromStored].map(
    (map) => `one of ${[...map.keys()].map(show).join(', ')}`,
  );

  const codec = scalarCodec({
    expected,
    choices: [...toStored.keys()] as Literal[],
    decode(wire, reader) {
      const stored = codecValueCodec.decode(wire, reader);
      const member = fromStored.get(stored);
      if (member !== undefined) return member;
      if (!storedTypes.has(typeof stored)) return reader.mismatch(expectedStored, wire);
      reader.losses++;
      return fallback ?? reader.fault('dataCorrupted', `expected ${expectedStored}, found ${show(stored)}`);
    },
    write(value, writer) {
      return codecValueCodec.encode(
        toStored.get(value) ?? writer.fail(`expected ${expected}, found ${show(value)}`),
        writer,
      );
    },
  });
  const refuse = (wanted: string, found: unknown): never => {
    throw new RangeError(`expected ${wanted}, found ${show(found)}`);
  };
  return {
    ...namedType(() => codec),
    encode: (value) => toStored.get(value) ?? refuse(expected, value),
    decode: (stored) => (fromStored.get(stored) ?? fallback ?? refuse(expectedStored, stored)) as MemberOf<E>,
  };
}

function storedValues(source: EnumLike, renamed: Record<string, Literal> = {}): Map<unknown, Literal> {
  const members: [string, Literal][] = Array.isArray(source)
    ? source.map((value: Literal) => [String(value), value])
    : Object.entries(source ?? {}).filter(([name, value]) => !isReverseMapping(source, name, value));
  if (members.length === 0)
    throw new ModelError(`expected an enum or a list of literals, found ${describeValue(source)} without members`);
  const unknown = Object.keys(renamed).find((name) => !members.some(([member]) => member === name));
  if (unknown !== undefined)
    throw new ModelError(`\`values\` names ${unknown}, which is not one of the enum's members`);
  return new Map(members.map(([name, value]) => [value, ownField(renamed, name) ?? value]));
}

/** A numeric enum also maps each number back to its name. */
function isReverseMapping(source: EnumLike, name: string, value: Literal): boolean {
  const forward = ownField(source as Record<string, Literal>, String(value));
  return typeof value === 'string' && typeof forward === 'number' && String(forward) === name;
}

function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  return typeof value === 'number' || typeof value === 'boolean' ? String(value) : describeValue(value);
}
