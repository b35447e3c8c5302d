import { ModelError, QueryError } from '../errors';

/** Refuses an option that a call does not know: a misspelt `where` must not read as "everything". */
export function checkOptions(options: object, known: ReadonlySet<string>, call: string): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new QueryError(`${call}() takes an object of options.`);
  }
  for (const key in options) {
    if (known.has(key) || (options as Record<string, unknown>)[key] === undefined) continue;
    throw new QueryError(`${call}() has no option "${key}". It takes ${[...known].join(', ')}.`);
  }
}

/** The names of a call's options, with those that every call takes. */
export function optionNames(...names: string[]): ReadonlySet<string> {
  return new Set([...names, 'signal', 'timeoutMs']);
}

export const CALL_OPTIONS = optionNames();

export function checkCallback(callback: unknown, call: string): void {
  if (typeof callback !== 'function') throw new ModelError(`${call}() takes a function.`);
}

const MAX_INT32 = 2 ** 31 - 1;

/** Refuses what is not a whole number from `least` to `most`. */
export function checkedCount(name: string, value: unknown, least: number, most = MAX_INT32): number {
  if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most) return value as number;
  const found = typeof value === 'number' ? value : value === null ? 'null' : `a value of type ${typeof value}`;
  throw new QueryError(
    `${name} must be a whole number from ${least}${most === MAX_INT32 ? '' : ` to ${most}`}, not ${found}.`,
  );
}
