import type { Difference } from '../codec/difference';
import { valueUnder } from '../codec/kinds';
import type { Selection } from '../codec/reader';
import { Writer } from '../codec/writer';
import { formatFieldPath } from '../values/field-path';
import { fieldAt, putFieldAt, type Segments } from '../values/fields';
import type { WireFields, WireValue } from '../values/wire';
import { encodeDefault } from './field';
import type { Mapper } from './mapper';

// A default such as `limits = { a: 1, b: 2 }` is not stored until it is edited, and the first edit has to write all of
// it. The rest is no edit of the user's, and must give way to whatever another writer has stored there meanwhile.

/** A default that holds values, and that the document lacks. */
export interface UnstoredDefault {
  /** In stored names. */
  path: Segments;
  wire: WireValue;
}

/** The unstored defaults that some differences from `base` reach into, outer ones first. */
export function defaultsEntered(
  mapper: Mapper,
  base: WireFields,
  found: readonly Difference[],
  context: { database: string; selection: Selection | undefined },
): UnstoredDefault[] {
  const entered: UnstoredDefault[] = [];
  let seen: Set<string> | undefined;
  let unedited: object | undefined;
  for (const { path, route, before } of found) {
    for (let length = 1; before === undefined && length < route.length; length++) {
      const [{ member }, prefix] = [route[length - 1], path.slice(0, length)];
      if (!member.rules?.hasDefault || fieldAt(base, prefix)?.mapValue || seen?.has(formatFieldPath(prefix))) continue;
      (seen ??= new Set()).add(formatFieldPath(prefix));
      unedited ??= mapper.decodeLeniently({ fields: base }, context.selection).fresh;
      const value = route
        .slice(0, length)
        .reduce<unknown>((at, step) => valueUnder(at, step.member.property), unedited);
      const writer = new Writer({ purpose: 'save', database: context.database, subject: mapper.subject }).scratch();
      const wire = value == null ? undefined : encodeDefault(member, value, writer);
      if (wire && Object.keys(wire.mapValue?.fields ?? {}).length > 0) entered.push({ path: prefix, wire });
    }
  }
  return entered;
}

/** `base` as if those defaults were stored, against which a model differs by the user's edits alone. */
export function withDefaults(base: WireFields, defaults: readonly UnstoredDefault[]): WireFields {
  const fields = { ...base };
  for (const { path, wire } of defaults) putFieldAt(fields, path, wire);
  return fields;
}

/** Whether a document has a map in the place of a default. */
export function isStoredIn(fields: WireFields | undefined, { path }: UnstoredDefault): boolean {
  return fieldAt(fields, path)?.mapValue !== undefined;
}
