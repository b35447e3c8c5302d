// Stored names are users' text. In generated code they appear only as string literals, or as identifiers made here.

/** The letters that identifiers may keep: ranges that every compiler and runtime has long known. */
const LETTERS = 'A-Za-zÀ-ÖØ-öø-ɏΑ-ΡΣ-Ωά-ώЀ-ҁҊ-ԯא-תء-يぁ-ゖァ-ヺー一-龥가-힣';
const WORD = new RegExp(`[\\d${LETTERS}]+`, 'gu');
const MAX_LENGTH = 60;

const IRREGULAR_PLURALS: Record<string, string> = {
  people: 'person',
  children: 'child',
  movies: 'movie',
  cookies: 'cookie',
  series: 'series',
  species: 'species',
  news: 'news',
  indices: 'index',
  quizzes: 'quiz',
};

/** The members of every object and of every model, which no field may hide. */
export const RESERVED_PROPERTIES = [...Object.getOwnPropertyNames(Object.prototype), 'toJSON', 'then'];

/** What a generated file imports, what compiled decorators refer to, and what its reader will want to use. */
export const RESERVED_CLASSES = `Collection DocumentId Double ExplicitNull Field GeoPoint Model PathParam Ref Vector
  Array BigInt Boolean Date Error Function Infinity JSON Map Math NaN Number Object Promise Proxy Record Reflect Set String
  Symbol TypeError Uint8Array WeakMap WeakSet`.split(/\s+/);

/** `firstName` of `first_name`, `FIRST-NAME` or `firstName`. `fallback` stands for a name without letters. */
export function camelCase(text: string, fallback: string): string {
  const words = (text.slice(0, MAX_LENGTH).match(WORD) ?? []).map((word, i) => {
    const plain = word === word.toUpperCase() ? word.toLowerCase() : word;
    return i === 0
      ? plain.replace(/^\p{Lu}+(?=\p{Lu}\p{Ll})|^\p{Lu}+/u, (start) => start.toLowerCase())
      : upperFirst(plain);
  });
  const name = words.join('');
  return name === '' || /^\d/.test(name) ? fallback + name : name;
}

export function upperFirst(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

/** The singular of a camel-cased English plural, as far as spelling tells. */
export function singular(name: string): string {
  const [lastWord] = /[A-Z]?[a-z]*$/.exec(name)!;
  if (Object.hasOwn(IRREGULAR_PLURALS, lastWord.toLowerCase())) {
    return name.slice(0, 1 - lastWord.length) + IRREGULAR_PLURALS[lastWord.toLowerCase()].slice(1);
  }
  if (/[a-z]{2}ies$/i.test(name)) return `${name.slice(0, -3)}y`;
  if (/(ss|sh|[^a]ch|x|[^ao]us)es$/.test(name)) return name.slice(0, -2);
  return /.[^isu]s$/.test(name) ? name.slice(0, -1) : name;
}

/** The identifiers of one scope. */
export class Namespace {
  readonly #taken: Set<string>;

  constructor(reserved: readonly string[]) {
    this.#taken = new Set(reserved);
  }

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  /** Takes the first of the candidates that is free, or else the last with a number. */
  claim(...candidates: string[]): string {
    let name = candidates.find((candidate) => !this.has(candidate));
    for (let number = 2; name === undefined || this.has(name); number++) name = `${candidates.at(-1)}${number}`;
    this.#taken.add(name);
    return name;
  }
}

/** A string literal. Whatever is invisible, or could end a line, is escaped. */
export function literal(text: string): string {
  const escaped = text
    .replace(/['\\]/g, '\\$&')
    .replace(/(?! )[\p{C}\p{Z}]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
  return `'${escaped}'`;
}
