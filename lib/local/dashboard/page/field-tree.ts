import { ownField } from '../../../values/fields';
import { splitName } from '../../../values/resource-path';
import type { WireFields, WireValue } from '../../../values/wire';
import { typeOf } from '../value-type';
import { h, inChunks, keyed, MAX_OPEN_CHILDREN } from './dom';
import { sortedEntries } from './editor/draft';
import { hrefOf } from './route';
import { textOf } from './scalar-text';

interface Member {
  key: string;
  value: WireValue;
  /** The value that was shown before: undefined for a new one, and `value` itself if nothing was. */
  earlier: WireValue | undefined;
}

/** Shows one document's values with their types, and remembers which maps and arrays the user opened or closed. */
export class FieldTree {
  readonly #isOpen = new Map<string, boolean>();
  #shown: WireFields | undefined;

  constructor(private readonly database: string) {}

  /** The values that differ from those last drawn light up for a moment. */
  draw(fields: WireFields): Node[] {
    const earlier = this.#shown ?? fields;
    this.#shown = fields;
    return this.#rows(membersOf({ mapValue: { fields } }, { mapValue: { fields: earlier } }), []);
  }

  #rows(members: readonly Member[], parent: readonly string[]): Node[] {
    return inChunks(members, (member) => this.#row(member, [...parent, member.key]));
  }

  #row({ key, value, earlier }: Member, path: readonly string[]): HTMLElement {
    const type = typeOf(value);
    const [name, badge] = [h('span.key', {}, key), h('span.type', {}, type)];
    const id = JSON.stringify(path);
    if (type !== 'map' && type !== 'array') {
      const hasChanged = earlier !== value && JSON.stringify(earlier) !== JSON.stringify(value);
      return h(hasChanged ? 'div.field.changed' : 'div.field', {}, name, badge, this.#scalar(value, id));
    }
    const members = membersOf(value, earlier);
    const count = `${members.length} ${type === 'map' ? 'field' : 'element'}${members.length === 1 ? '' : 's'}`;
    const summary = keyed(id, h('summary.field', {}, name, badge, h('span.value.count', {}, count)));
    const nested = h('div.nested');
    const details = h(
      'details',
      { open: this.#isOpen.get(id) ?? members.length <= MAX_OPEN_CHILDREN },
      summary,
      nested,
    );
    const drawOnce = (): void => {
      if (details.open && !nested.hasChildNodes()) nested.append(...this.#rows(members, path));
    };
    details.ontoggle = () => {
      this.#isOpen.set(id, details.open);
      drawOnce();
    };
    drawOnce();
    return details;
  }

  #scalar(value: WireValue, id: string): HTMLElement {
    const text = textOf(value, this.database);
    const target = value.referenceValue === undefined ? undefined : splitName(value.referenceValue);
    return h(`span.value.${typeOf(value)}`, {}, target ? keyed(id, h('a', { href: hrefOf(target) }, text)) : text);
  }
}

function membersOf({ mapValue, arrayValue }: WireValue, earlier: WireValue | undefined): Member[] {
  if (arrayValue) {
    return (arrayValue.values ?? []).map((value, i) => ({
      key: String(i),
      value,
      earlier: earlier?.arrayValue?.values?.[i],
    }));
  }
  return sortedEntries(mapValue?.fields).map(([key, value]) => ({
    key,
    value,
    earlier: ownField(earlier?.mapValue?.fields, key),
  }));
}
