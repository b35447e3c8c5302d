// The page's only way to make elements. Strings become text nodes, so stored text is never read as markup.
export type Child = Node | string | false | undefined;

type Properties<E> = Partial<Omit<E, 'innerHTML' | 'outerHTML'>>;

/** Makes an element. Its `selector` is a tag with any classes, such as `span.type`. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  selector: Tag | `${Tag}.${string}`,
  properties: Properties<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const [tag, ...classes] = selector.split('.');
  const element = Object.assign(document.createElement(tag as Tag), properties);
  if (classes.length > 0) element.classList.add(...classes);
  fill(element, children);
  return element;
}

/** Replaces what an element holds. */
export function fill(element: Element, children: readonly Child[]): void {
  element.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

/** An element of index.html. */
export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

export function button(label: string, onclick: () => void): HTMLButtonElement {
  return h('button', { type: 'button', onclick }, label);
}

export function iconButton(icon: string, onclick: () => void, ariaLabel: string): HTMLButtonElement {
  return h('button.icon', { type: 'button', onclick, ariaLabel, title: ariaLabel }, icon);
}

/** A button that gives way to what it stands for. */
export function expander(label: string, draw: () => Node[]): HTMLButtonElement {
  const more = h('button.more', { type: 'button', onclick: () => more.replaceWith(...draw()) }, label);
  return more;
}

/** A menu of values. One that has no label is shown as it is. */
export function select(
  ariaLabel: string,
  values: readonly string[],
  labels: Partial<Record<string, string>> = {},
): HTMLSelectElement {
  return h('select', { ariaLabel }, ...values.map((value) => h('option', { value }, labels[value] ?? value)));
}

/** A one-line input for ids, paths and values. */
export function textInput(ariaLabel: string, value = '', placeholder = ''): HTMLInputElement {
  return h('input', { ariaLabel, value, placeholder, spellcheck: false, autocomplete: 'off' });
}

/** Shows a message in an element, which is hidden while there is none. */
export function showMessage(element: HTMLElement, message: string | undefined): void {
  element.hidden = message === undefined;
  element.textContent = message ?? '';
}

const drawn = new WeakMap<Element, string>();

/**
 * Draws an element's content, unless it already shows this `state`. That spares the user's selection of text. The
 * focus moves to the new element that has the same `data-key`.
 */
export function redraw(element: Element, state: unknown, draw: () => readonly Child[]): void {
  const stamp = JSON.stringify(state);
  if (drawn.get(element) === stamp) return;
  drawn.set(element, stamp);
  const focused = document.activeElement;
  const key = focused instanceof HTMLElement && element.contains(focused) ? focused.dataset.key : undefined;
  fill(element, draw());
  if (key === undefined) return;
  const candidates = [...element.querySelectorAll<HTMLElement>('[data-key]')];
  const heir = candidates.find(({ dataset }) => dataset.key === key) ?? candidates.find(({ tabIndex }) => !tabIndex);
  heir?.focus({ preventScroll: true });
}

/** Marks an element for {@link redraw}. */
export function keyed<E extends HTMLElement>(key: string, element: E): E {
  element.dataset.key = key;
  return element;
}

/** A larger map or array starts closed. */
export const MAX_OPEN_CHILDREN = 20;
const CHUNK = 100;

/** Draws a long list a hundred items at a time, each time that the user asks for more. */
export function inChunks<T>(items: readonly T[], draw: (item: T, index: number) => Node, from = 0): Node[] {
  const nodes = items.slice(from, from + CHUNK).map((item, i) => draw(item, from + i));
  const left = items.length - from - CHUNK;
  if (left <= 0) return nodes;
  return [...nodes, expander(`Show more (${left} left)`, () => inChunks(items, draw, from + CHUNK))];
}
