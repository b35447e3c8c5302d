import { fail } from '../values/failure';
import { aType } from '../values/text';
import type * as values from '../values/value';
import { typeOf, type Value } from '../values/value';

/** The types that a parameter can ask for. */
interface ParameterTypes {
  any: Value;
  int: bigint;
  'int or float': bigint | number;
  'int or string': bigint | string;
  'int or float or string': bigint | number | string;
  string: string;
  'string or bytes': string | Buffer;
  'string or list': string | Value[];
  bytes: Buffer;
  list: Value[];
  'list or set': Value[] | values.ValueSet;
  set: values.ValueSet;
  map: values.ValueMap;
  map_diff: values.MapDiff;
  timestamp: values.Instant;
  duration: values.Duration;
  latlng: values.LatLng;
  path: values.Path;
  constraint: values.Constraint;
}

type Parameter = keyof ParameterTypes;

/** A built-in function, or a method, whose first parameter is its receiver. */
export interface Builtin {
  readonly parameters: readonly Parameter[];
  readonly run: (...args: never) => Value;
}

export type Builtins = Record<string, Builtin>;

/** Defines a built-in. `run` gets only arguments of the types named. */
export function builtin<const P extends readonly Parameter[]>(
  parameters: P,
  run: (...args: { -readonly [I in keyof P]: ParameterTypes[P[I]] }) => Value,
): Builtin {
  return { parameters, run };
}

/** Checks the arguments and runs a built-in. `receivers` is 1 for a method, whose receiver is no argument. */
export function invoke(name: string, { parameters, run }: Builtin, args: readonly Value[], receivers = 0): Value {
  if (args.length !== parameters.length) fail(wrongCount(name, parameters.length - receivers, args.length - receivers));
  parameters.forEach((parameter, i) => {
    if (parameter === 'any' || parameter.split(' or ').includes(typeOf(args[i]))) return;
    fail(`Argument ${i + 1 - receivers} of ${name}() must be of type ${parameter}, but is ${aType(args[i])}.`);
  });
  return (run as (...args: Value[]) => Value)(...args);
}

export function wrongCount(name: string, expected: number, found: number): string {
  return `${name}() takes ${expected} argument${expected === 1 ? '' : 's'}, not ${found}.`;
}
