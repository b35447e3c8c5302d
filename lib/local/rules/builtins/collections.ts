// Methods of lists, sets, maps and map diffs.
import { compareText } from '../../../values/ordering';
import { looseKey, setOf, strictKey, unproven } from '../values/equality';
import { fail } from '../values/failure';
import { checkSize, sizeOf } from '../values/size';
import { aType, toText } from '../values/text';
import { Constraint, MapDiff, type Value, type ValueMap, type ValueSet } from '../values/value';
import { builtin, type Builtin, type Builtins } from './builtin';

type Collection = Value[] | ValueSet;

export const LIST_METHODS: Builtins = {
  size: builtin(['list'], (list) => BigInt(list.length)),
  hasAll: builtin(['list', 'list'], (list, others) => others.every(memberTest(list, strictKey))),
  hasAny: builtin(['list', 'list'], (list, others) => others.some(memberTest(list, strictKey))),
  hasOnly: builtin(['list', 'list'], (list, others) => list.every(memberTest(others, strictKey))),
  concat: builtin(['list', 'list'], (list, others) => list.concat(others)),
  removeAll: builtin(['list', 'list'], (list, others) => without(list, others, strictKey)),
  join: builtin(['list', 'string'], (list, separator) => {
    checkSize(sizeOf(list) + list.length * separator.length);
    return list.map(toText).join(separator);
  }),
  toSet: builtin(['list'], setOf),
};

export const SET_METHODS: Builtins = {
  size: builtin(['set'], (set) => BigInt(set.members.size)),
  hasAll: builtin(['set', 'list or set'], (set, others) => elementsOf(others).every(memberTest(set, looseKey))),
  hasAny: builtin(['set', 'list or set'], (set, others) => elementsOf(others).some(memberTest(set, looseKey))),
  hasOnly: builtin(['set', 'list or set'], (set, others) => elementsOf(set).every(memberTest(others, looseKey))),
  union: builtin(['set', 'set'], (set, other) => setOf([...elementsOf(set), ...elementsOf(other)])),
  intersection: builtin(['set', 'set'], (set, other) => setOf(elementsOf(set).filter(memberTest(other, looseKey)))),
  difference: builtin(['set', 'set'], (set, other) => setOf(without(set, other, looseKey))),
};

export const MAP_METHODS: Builtins = {
  size: builtin(['map'], (map) => BigInt(map.size)),
  keys: builtin(['map'], sortedKeys),
  values: builtin(['map'], (map) => [...map.values()]),
  get: builtin(['map', 'string or list', 'any'], (map, keys, fallback) => {
    const found = valueAt(map, typeof keys === 'string' ? [keys] : keys);
    return found === undefined ? fallback : found;
  }),
  diff: builtin(['map', 'map'], diff),
};

export const MAP_DIFF_METHODS: Builtins = {
  addedKeys: diffKeys('added'),
  removedKeys: diffKeys('removed'),
  changedKeys: diffKeys('changed'),
  unchangedKeys: diffKeys('unchanged'),
  affectedKeys: diffKeys('added', 'removed', 'changed'),
};

export function elementsOf(collection: Collection): Value[] {
  return Array.isArray(collection) ? collection : [...collection.members.values()];
}

/** The elements of `collection` that are not among `others`. */
export function without(collection: Collection, others: Collection, keyOf: (value: Value) => string): Value[] {
  const isOther = memberTest(others, keyOf);
  return elementsOf(collection).filter((element) => !isOther(element));
}

function memberTest(collection: Collection, keyOf: (value: Value) => string): (value: Value) => boolean {
  const keys = new Set(elementsOf(collection).map(keyOf));
  return (value) => keys.has(keyOf(value));
}

function sortedKeys(map: ValueMap): string[] {
  return [...map.keys()].sort(compareText);
}

function valueAt(map: ValueMap, keys: readonly Value[]): Value | undefined {
  let value: Value | undefined = map;
  for (const key of keys) {
    if (typeof key !== 'string') fail(`The keys for get() must be strings, but one is ${aType(key)}.`);
    if (value instanceof Constraint) unproven(value);
    value = value instanceof Map ? value.get(key) : undefined;
  }
  return value;
}

function diff(map: ValueMap, other: ValueMap): MapDiff {
  const keys: MapDiff['keys'] = { added: [], removed: [], changed: [], unchanged: [] };
  for (const key of sortedKeys(map)) {
    if (!other.has(key)) keys.added.push(key);
    else keys[looseKey(map.get(key)!) === looseKey(other.get(key)!) ? 'unchanged' : 'changed'].push(key);
  }
  for (const key of sortedKeys(other)) if (!map.has(key)) keys.removed.push(key);
  return new MapDiff(keys);
}

function diffKeys(...kinds: (keyof MapDiff['keys'])[]): Builtin {
  return builtin(['map_diff'], ({ keys }) => setOf(kinds.flatMap((kind) => keys[kind])));
}
