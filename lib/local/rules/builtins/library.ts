// Every built-in function and method, by name.
import { ownField } from '../../../values/fields';
import { CONSTRAINT_METHODS } from '../proof/implication';
import { fail } from '../values/failure';
import { describe, toText } from '../values/text';
import { Path } from '../values/value';
import { builtin, type Builtin, type Builtins } from './builtin';
import { LIST_METHODS, MAP_DIFF_METHODS, MAP_METHODS, SET_METHODS } from './collections';
import { LATLNG, LATLNG_METHODS, MATH, NUMBER_CONVERSIONS } from './numbers';
import { BYTES_METHODS, HASHING, PATH_METHODS, STRING_METHODS } from './strings';
import { DURATION, DURATION_METHODS, TIMESTAMP, TIMESTAMP_METHODS } from './time';

/** The functions that read other documents. Each request has its own. */
export const LOOKUP_FUNCTIONS = ['get', 'exists', 'getAfter', 'existsAfter'] as const;

const FUNCTIONS: Builtins = {
  ...NUMBER_CONVERSIONS,
  string: builtin(['any'], toText),
  path: builtin(['string'], (text) => {
    const segments = text.replace(/^\//, '').split('/');
    return segments.includes('') ? fail(`The path ${describe(text)} has an empty segment.`) : new Path(segments);
  }),
  debug: builtin(['any'], (value) => value),
};

const NAMESPACES: Record<string, Builtins> = {
  math: MATH,
  hashing: HASHING,
  timestamp: TIMESTAMP,
  duration: DURATION,
  latlng: LATLNG,
};

const METHODS: Record<string, Builtins> = {
  string: STRING_METHODS,
  bytes: BYTES_METHODS,
  list: LIST_METHODS,
  set: SET_METHODS,
  map: MAP_METHODS,
  map_diff: MAP_DIFF_METHODS,
  timestamp: TIMESTAMP_METHODS,
  duration: DURATION_METHODS,
  latlng: LATLNG_METHODS,
  path: PATH_METHODS,
  constraint: CONSTRAINT_METHODS,
};

export function findFunction(name: string): Builtin | undefined {
  return ownField(FUNCTIONS, name);
}

export function findNamespace(name: string): Builtins | undefined {
  return ownField(NAMESPACES, name);
}

/** The methods of a type. */
export function methodsOf(type: string): Builtins {
  return ownField(METHODS, type) ?? {};
}

/** Whether any type has a method of this name. */
export function isMethod(name: string): boolean {
  return Object.values(METHODS).some((methods) => Object.hasOwn(methods, name));
}
