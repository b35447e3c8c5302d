import { splitFieldPath } from '../values/field-path';
import type { Segments } from '../values/fields';
import { MAX_DEPTH } from '../values/size';
import type { Member, ValueCodec } from './value-codec';
import type { Writer } from './writer';

/** A document's layout, as queries and writes need it. */
export interface Shape {
  /** The model's or collection's name, for errors. */
  readonly subject: string;
  readonly root: ValueCodec;
  /** The property that holds the document's id. */
  readonly idProperty?: string;
  /** The properties that come from the document's path, the id included. */
  readonly pathProperties?: readonly string[];
  /** The stored field that picks the subclass, and the values it may have here if those are not all. */
  readonly discriminator?: { stored: string; only?: readonly string[] };
}

/** Splits a dotted path in property names. */
export function parsePath(path: unknown, writer: Writer): string[] {
  const segments = typeof path === 'string' ? splitFieldPath(path, true) : undefined;
  if (segments) return segments;
  return writer.fail(
    `${JSON.stringify(path)} is not a field path: no name in it may be empty, and one that holds . ~ * / [ ] or \` goes through fieldPath()`,
  );
}

/** Follows a path in property names, and leaves the writer at its end. Gives each member on the way. */
export function enterPath(shape: Shape, path: Segments, writer: Writer): Member[] {
  let codec = shape.root;
  return path.map((property, depth) => {
    const member = codec.members?.byProperty(property);
    writer.enter(property, member?.stored ?? property);
    if (depth > MAX_DEPTH) writer.fail(`maps nest at most ${MAX_DEPTH} deep; flatten it or use a subcollection`);
    if (!member)
      return writer.fail(whyNoMember(codec, property, depth === 0 && shape.pathProperties?.includes(property)));
    if (!member.rules) writer.checkKey(member.stored);
    codec = member.codec;
    return member;
  });
}

/** Returns the writer to the document's root. */
export function leavePath(writer: Writer): void {
  writer.steps.length = writer.storedPath.length = 0;
}

/** Why a map has no such property. */
export function whyNoMember(codec: ValueCodec, name: string, isInPath = false): string {
  if (isInPath) return "it is part of the document's path, not a stored field";
  const declared = codec.members?.declared;
  if (declared?.some(({ property }) => property === name))
    return "the subclasses store it in different ways; use one subclass's repository";
  if (declared)
    return `unknown property; the fields with @Field are ${declared.map(({ property }) => property).join(', ')}`;
  if (codec.custom) return "a path cannot reach inside a codec's value; use the whole value";
  return `a path cannot reach inside ${codec.expected}; use the whole value`;
}
