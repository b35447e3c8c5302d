import { ownField, type Segments } from '../values/fields';
import { sameValue } from '../values/ordering';
import type { WireFields, WireValue } from '../values/wire';
import { isNull } from './kinds';
import { hasFields } from './overlay';
import type { Selection } from './reader';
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
 * The smallest set of places that turns `before` (undefined for a new document) into `after`. Arrays and codecs' values are replaced whole.
 * A map that only stood in for a missing one, or of which `selection` read part, is never replaced: other writers,
 * or the part that was not read, may have keys in it.
 */
export function differences(
  root: Members,
  before: WireFields | undefined,
  after: WireFields | undefined,
  selection?: Selection,
): Difference[] {
  const found: Difference[] = [];

  function compare(
    owner: Members,
    old: WireFields | undefined,
    next: WireFields | undefined,
    outer: Pick<Difference, 'path' | 'route'>,
    read: Selection | undefined,
  ): void {
    for (const key of Object.keys({ ...old, ...next })) {
      const [was, is] = [ownField(old, key), ownField(next, key)];
      if (sameValue(was, is)) continue;
      const member = owner.byStored(key);
      const place = { path: [...outer.path, key], route: member ? [...outer.route, { owner, member }] : outer.route };
      const inner = member && is && membersOf(member.codec, is);
      const stoodIn = old !== undefined && member?.rules?.hasDefault === true && read?.has(key) !== false;
      const descend =
        inner &&
        (was && !isNull(was)
          ? membersOf(member.codec, was) === inner
          : read?.get(key) !== undefined || (stoodIn && Object.keys(is.mapValue?.fields ?? {}).length > 0));
      if (descend) compare(inner, was?.mapValue?.fields ?? {}, is.mapValue?.fields, place, read?.get(key));
      else found.push({ ...place, before: was, after: is });
    }
  }

  compare(root, before, after, { path: [], route: [] }, selection);
  return found;
}

function membersOf(codec: ValueCodec, wire: WireValue): Members | undefined {
  if (!hasFields(wire)) return undefined;
  return codec.membersOf ? codec.membersOf(wire) : codec.members;
}

/** The members along a stored path. */
export function routeTo(root: Members, path: readonly string[]): Difference['route'] {
  let owner: Members | undefined = root;
  return path.flatMap((stored) => {
    const member = owner?.byStored(stored);
    const step = owner && member ? [{ owner, member }] : [];
    owner = member?.codec.members;
    return step;
  });
}
