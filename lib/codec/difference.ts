import { isVectorValue, ownField, type Segments } from '../values/fields';
import { sameValue } from '../values/ordering';
import type { WireFields, WireValue } from '../values/wire';
import type { Member, Members, ValueCodec } from './value-codec';

/** One place where two versions of a document differ. */
export interface Difference {
  /** In stored names. */
  path: Segments;
  /** The members that lead there, each with the map that it belongs to. Shorter than `path` under an unknown field. */
  route: readonly { owner: Members; member: Member }[];
  before: WireValue | undefined;
  after: WireValue | undefined;
}

/**
 * The smallest set of places that turns `before` into `after`. Arrays and codecs' values are replaced whole.
 * With `intoDefaults`, a map that was only a field's default counts as empty rather than absent, so that two
 * writers who each add a key to it both keep theirs.
 */
export function differences(
  root: Members,
  before: WireFields | undefined,
  after: WireFields | undefined,
  intoDefaults = false,
): Difference[] {
  const found: Difference[] = [];

  function compare(
    owner: Members,
    old: WireFields | undefined,
    next: WireFields | undefined,
    outer: Pick<Difference, 'path' | 'route'>,
  ): void {
    for (const key of Object.keys({ ...old, ...next })) {
      const [was, is] = [ownField(old, key), ownField(next, key)];
      if (sameValue(was, is)) continue;
      const member = owner.byStored(key);
      const place = { path: [...outer.path, key], route: member ? [...outer.route, { owner, member }] : outer.route };
      const inner = member && is && membersOf(member.codec, is);
      const descend =
        inner &&
        (was
          ? membersOf(member.codec, was) === inner
          : intoDefaults && member.rules?.hasDefault && Object.keys(is.mapValue?.fields ?? {}).length > 0);
      if (descend) compare(inner, was?.mapValue?.fields, is.mapValue?.fields, place);
      else found.push({ ...place, before: was, after: is });
    }
  }

  compare(root, before, after, { path: [], route: [] });
  return found;
}

function membersOf(codec: ValueCodec, wire: WireValue): Members | undefined {
  if (!wire.mapValue || isVectorValue(wire)) return undefined;
  return codec.membersOf ? codec.membersOf(wire) : codec.members;
}
