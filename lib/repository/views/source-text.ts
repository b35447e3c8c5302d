// Nothing but a class's text tells whether it has private members, so these functions read it.

/** A comment, a string, or the start of a template or regular expression; and the braces that can end a `${}`. */
const TOKEN = /\/\/.*|\/\*[^]*?\*\/|'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|[`{}/]/g;
const TEMPLATE_TEXT = /(?:[^`\\$]|\\[^]|\$(?!\{))*(`|\$\{)/y;
const REGEX_BODY = /(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\//y;
/** What can stand before a regular expression, and not before a division. */
const BEFORE_REGEX = /(?:[(,=:[!&|?{};>]|\b(?:return|typeof|case|yield|await))\s*$/;

const PRIVATE_NAME = /#[\p{ID_Continue}$]+/gu;
const STATIC_PRIVATE_NAME = /\bstatic\s+(?:(?:async|get|set)\s+|\*\s*)*(#[\p{ID_Continue}$]+)/gu;
/** What tsc, esbuild, swc and Babel make of a `#name` for older targets, and a WeakMap that stands in for one. */
const COMPILED_PRIVATE =
  /(?:(?<!this\.)\b_+(?:class_?[pP]rivate\w+|private(?:Add|Get|Set|Method))\)?\(this,|(?<![.\w])_\w+\.set\(this,)/;
/** The same once minified: two helpers, the one that adds and one that uses, get `this` and the same variable. */
const MINIFIED_PRIVATE =
  /(?<![.\w$])([\w$]{1,3})\(this,([A-Za-z_$][\w$]{0,2})[,)][^]*(?<![.\w$])(?!\1\()[\w$]{1,3}\(this,\2[,)]/;
/** A `this` that is more than the object of a public property, or the value returned. */
const ESCAPING_THIS = /\bsuper\b|(?<![.\w$])(?<!\breturn\s+)this\b(?!\s*(?:\??\.\s*[^#\s]|\[))|\bthis\s*\??\.\s*#/;

/** A function's text without its comments, strings, template text and regular expressions. */
function codeOf(fn: object): string {
  const text = Function.prototype.toString.call(fn);
  /** For each open brace, whether it began a template's `${`. */
  const braces: boolean[] = [];
  let code = '';
  let at = 0;
  const skip = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match;
  };
  for (let from = at, match; (match = skip(TOKEN)); from = at) {
    const [token] = match;
    code += text.slice(from, match.index);
    if (token === '`' || (token === '}' && braces.pop())) {
      const opensCode = skip(TEMPLATE_TEXT)?.[1] === '${';
      if (opensCode) braces.push(true);
      code += opensCode ? '``,' : '``';
    } else if (token === '/') code += BEFORE_REGEX.test(code.slice(-20)) && skip(REGEX_BODY) ? '``' : token;
    else if (token === '{' || token === '}') code += token;
    else code += token.startsWith('/') ? ' ' : '``';
    if (token === '{') braces.push(false);
  }
  return code + text.slice(at);
}

/** Whether a class's own body gives its instances private members, which a proxy of an instance lacks. */
export function declaresPrivateMembers(type: object): boolean {
  const code = codeOf(type);
  const statics = new Set(Array.from(code.matchAll(STATIC_PRIVATE_NAME), ([, name]) => name));
  if (COMPILED_PRIVATE.test(code) || MINIFIED_PRIVATE.test(code)) return true;
  return (code.match(PRIVATE_NAME) ?? []).some((name) => !statics.has(name));
}

/** Whether a method could reach a private member of `this`, by itself or by passing `this` on. */
export function mayReachPrivateMembers(method: object): boolean {
  return ESCAPING_THIS.test(codeOf(method));
}

/** Whether a function has a `this` of its own choosing: it is bound, or an arrow function that uses `this`. */
export function isBoundFunction(fn: { name: string }): boolean {
  if (Object.hasOwn(fn, 'prototype')) return false;
  const code = codeOf(fn);
  return /\[native code\]/.test(code) ? fn.name.startsWith('bound ') : /=>[^]*\bthis\b/.test(code);
}
