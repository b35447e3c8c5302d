import { isNull } from '../../codec/kinds';
import { formatPlace } from '../../codec/place';
import type { Member, Members, ValueCodec } from '../../codec/value-codec';
import { mayBeEmpty } from '../../model/field';
import type { Mapper } from '../../model/mapper';
import { isVectorValue, ownField } from '../../values/fields';
import type { WireFields, WireValue } from '../../values/wire';
import type { Occurrence } from './findings';

/** Is told where a document and its model have different fields. */
export interface FieldObserver {
  unknown(occurrence: Occurrence): void;
  defaulted(occurrence: Occurrence): void;
}

const UNKNOWN =
  'It is stored, but the model does not read it. Add a @Field to the model, or delete it with a migration.';
const DEFAULTED =
  'It reads as its default, but is not stored, so filters and orderBy miss these documents. Store it with a migration, or make it optional instead.';

/** Finds the stored fields that a model does not declare, and the declared ones that only a default fills. */
export function compareFields(mapper: Mapper, fields: WireFields, observer: FieldObserver): void {
  function visit(codec: ValueCodec, value: WireValue, path: string): void {
    if (codec.open) return;
    const { element, entry } = codec;
    if (element) for (const inner of value.arrayValue?.values ?? []) visit(element, inner, `${path}[]`);
    if (!value.mapValue || isVectorValue(value)) return;
    const stored = value.mapValue.fields ?? {};
    if (entry) return Object.values(stored).forEach((inner) => visit(entry, inner, `${path}.*`));
    const members = codec.membersOf ? codec.membersOf(value) : codec.members;
    if (members?.declared) visitClass(members, stored, path, codec.members?.marker);
  }

  function visitClass(members: Members, stored: WireFields, path: string, marker: Member | undefined): void {
    const pathOf = (name: string): string => `${path}${path === '' ? '' : '.'}${formatPlace([name])}`;
    for (const key in stored) {
      // The decoder has judged a stored copy of the id.
      if (members.byStored(key) || key === marker?.stored || (path === '' && key === mapper.idProperty)) continue;
      observer.unknown({ path: pathOf(key), remedy: UNKNOWN });
    }
    for (const member of members.declared ?? []) {
      const value = ownField(stored, member.stored);
      if (readsAsDefault(member, value)) observer.defaulted({ path: pathOf(member.property), remedy: DEFAULTED });
      else if (value?.mapValue ?? value?.arrayValue) visit(member.codec, value, pathOf(member.property));
    }
  }

  visit(mapper.root, { mapValue: { fields } }, '');
}

function readsAsDefault({ rules, codec }: Member, value: WireValue | undefined): boolean {
  if (!rules?.hasDefault) return false;
  return value === undefined || (isNull(value) && !mayBeEmpty(rules) && !codec.open);
}
