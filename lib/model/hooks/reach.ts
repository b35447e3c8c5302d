import { descriptorOf } from '../accessors';
import type { ClassCodec } from '../class-codec';

/** `this.#name`, or what compilers make of it for older targets. */
const PRIVATE_USE = /\bthis\s*\??\.\s*#|[pP]rivate\w*\)?\(this,/;
const PUBLIC_USE = /\bthis\s*\??\.\s*([\p{ID_Continue}$]+)/gu;

const answers = new WeakMap<ClassCodec, boolean>();

/**
 * Whether a class's `@BeforeSave` hooks use a `#private` member, themselves or through its other methods. No snapshot
 * can restore such a member, and only a function's text tells that it is used.
 */
export function hooksUsePrivateState(codec: ClassCodec): boolean {
  let answer = answers.get(codec);
  if (answer === undefined) answers.set(codec, (answer = search(codec)));
  return answer;
}

function search(codec: ClassCodec): boolean {
  const names = new Set(codec.metadata.hooks.filter(({ name }) => name === 'beforeSave').map(({ method }) => method));
  for (const name of names) {
    // An accessor that is a field is restored through its setter.
    if (name === 'constructor' || codec.byProperty(name)) continue;
    const { value, get, set } = descriptorOf(codec.type.prototype as object, name) ?? {};
    const text = [value, get, set].filter((member) => typeof member === 'function').join('\n');
    if (PRIVATE_USE.test(text)) return true;
    for (const [, used] of text.matchAll(PUBLIC_USE)) names.add(used);
  }
  return false;
}
