import { descriptorOf } from '../accessors';
import type { ClassCodec } from '../class-codec';
import { classesWithin } from '../validation/rule-book';

/** The properties of a model that some code may assign, and those that it may change in place. */
export interface Properties {
  readonly assigned: ReadonlySet<string>;
  readonly named: ReadonlySet<string>;
}

/** What a class's `@BeforeSave` hooks can change, themselves or through the methods that they call. */
export interface Reach {
  /** They keep state in a `#private` field or a table of models, which no snapshot can restore. */
  readonly usesPrivateState: boolean;
  /** Undefined if they may change any, as when they hand the model to other code. */
  readonly properties: Properties | undefined;
}

/** `this.#name` but for a call, or what compilers make of it for older targets. */
const PRIVATE_STATE = /\bthis\s*\??\.\s*#[\p{ID_Continue}$]+(?![\p{ID_Continue}$(])|[pP]rivate\w*\)?\(this,/u;
/** A `WeakMap` or `WeakSet` of models, which is private state by another means. */
const SIDE_TABLE = /(?<!Reflect|\b_|lodash\w*(?:\.default)?)\.(?:add|set|delete)\(this[,)]/;
const PRIVATE_USE = /\bthis\s*\??\.\s*#/;
/** A member of `this`, with the operator before or after it that assigns it. */
const OWN_MEMBER =
  /(\+\+|--|\bdelete\b)?[\s(]*\b(?:this|super)\s*\??\.\s*([\p{ID_Continue}$]+)[\s)]*(\+\+|--|[-+*/%&|^?<>]*=(?![=>]))?/gu;
const ANY_MEMBER = /\.\s*([\p{ID_Continue}$]+)/gu;
const DESTRUCTURES = /\bthis\b[^;]*[\]}]\s*=(?![=>])/;
const HANDS_ON_THIS = /\b(?:this|super)\b(?!\s*\??\.\s*[\p{ID_Continue}$])|\[native code\]/u;
/** A test such as `if (isChanged(this, …))` has returned before its hook waits for anything. */
const TEST_OF_THIS = /\bif\s*\(!?(?:[\w$.]+|\(0, [\w$.]+\))\(this(?=[,)])/g;
const READING_MEMBERS = new Set(['constructor', '$changes', '$meta', '$transforms']);

const reaches = new WeakMap<ClassCodec, Reach>();

/** Works out a class's reach once, from the text of its functions. Where that leaves a doubt, it assumes the most. */
export function reachOfHooks(codec: ClassCodec): Reach {
  let reach = reaches.get(codec);
  if (!reach) reaches.set(codec, (reach = search(codec)));
  return reach;
}

function search(codec: ClassCodec): Reach {
  const hooks = codec.metadata.hooks.filter(({ name }) => name === 'beforeSave').map(({ method }) => method);
  const own = textReached(codec, hooks);
  const members = [...own.matchAll(ANY_MEMBER)].map(([, name]) => name);
  const nested = [...new Set(codec.declared.flatMap((field) => [...classesWithin(field.codec)]))]
    .map((inner) => ({ inner, text: textReached(inner, members) }))
    .filter(({ text }) => text !== '');
  const usesPrivateState =
    hasPrivateState(codec, own) || nested.some(({ inner, text }) => hasPrivateState(inner, text));
  return { usesPrivateState, properties: nested.length > 0 ? undefined : propertiesIn(codec, own) };
}

/** The text of some methods and accessors, overridden ones included, and of those that they use in turn. */
function textReached(codec: ClassCodec, start: readonly string[]): string {
  const names = new Set(start);
  const texts: string[] = [];
  for (const name of names) {
    // An accessor that is a field is restored through its setter.
    if (READING_MEMBERS.has(name) || codec.byProperty(name)) continue;
    for (const prototype of prototypesOf(codec)) {
      const { value, get, set } = Object.getOwnPropertyDescriptor(prototype, name) ?? {};
      for (const text of [value, get, set].filter((member) => typeof member === 'function').map(String)) {
        texts.push(text);
        for (const [, , used] of text.matchAll(OWN_MEMBER)) names.add(used);
      }
    }
  }
  return texts.join(';');
}

function prototypesOf({ type }: ClassCodec): object[] {
  const prototypes: object[] = [];
  let next = type.prototype as object;
  for (; Object.getPrototypeOf(next); next = Object.getPrototypeOf(next) as object) prototypes.push(next);
  return prototypes;
}

function hasPrivateState(codec: ClassCodec, text: string): boolean {
  if (PRIVATE_STATE.test(text) || SIDE_TABLE.test(text)) return true;
  // A private method has no text of its own to read, so that of the classes which call one stands for it.
  const classes = PRIVATE_USE.test(text) ? prototypesOf(codec).map(({ constructor }) => String(constructor)) : [];
  return classes.some((source) => PRIVATE_USE.test(source) && PRIVATE_STATE.test(source));
}

function propertiesIn(codec: ClassCodec, text: string): Properties | undefined {
  if (HANDS_ON_THIS.test(text.replace(TEST_OF_THIS, ''))) return undefined;
  const [named, assigned] = [new Set<string>(), new Set<string>()];
  const destructures = DESTRUCTURES.test(text);
  for (const [, before, name, after] of text.matchAll(OWN_MEMBER)) {
    // A field's setter may change other fields.
    if (codec.byProperty(name) && descriptorOf(codec.type.prototype as object, name)) return undefined;
    named.add(name);
    if (before || after || destructures) assigned.add(name);
  }
  return { named, assigned };
}
