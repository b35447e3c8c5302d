import type { Match } from '../rule-set';
import type { PatternSegment } from '../syntax/ast';
import { Path, Unknown, type Value } from '../values/value';
import { Scope } from './scope';

/** In a query's path: an id that differs between its results. Only a wildcard fits it. */
export const ANY_ID = Symbol('any id');
/** In a collection group's path: any number of parents. Only a recursive wildcard fits it. */
export const ANY_PARENTS = Symbol('any parents');

export type PathPart = string | typeof ANY_ID | typeof ANY_PARENTS;

/** The scope in which a match's allows are evaluated, with its wildcards bound; undefined if it does not fit. */
export function scopeOfMatch(
  { blocks, pattern }: Match,
  path: readonly PathPart[],
  version: 1 | 2,
  globals: Scope,
): Scope | undefined {
  const values = bind(pattern, path, version === 1 ? 1 : 0);
  if (!values) return undefined;
  return blocks.reduce((outer, block) => {
    const scope = new Scope(outer, block.functions);
    for (const segment of block.pattern) {
      if (segment.kind !== 'literal') scope.variables.set(segment.name, { value: values.get(segment)! });
    }
    return scope;
  }, globals);
}

/** The value of each wildcard, if the pattern takes the whole path. A recursive one takes at least `fewest` ids. */
function bind(
  pattern: readonly PatternSegment[],
  path: readonly PathPart[],
  fewest: number,
): Map<PatternSegment, Value> | undefined {
  const values = new Map<PatternSegment, Value>();
  // Version 1 lets nested matches each have a recursive wildcard, which without this would take exponential time.
  const deadEnds = new Set<number>();
  const fits = (index: number, at: number): boolean => {
    if (index === pattern.length) return at === path.length;
    const segment = pattern[index];
    if (segment.kind !== 'recursive') {
      const part = path[at];
      if (segment.kind === 'literal' ? part !== segment.name : part === undefined || part === ANY_PARENTS) return false;
      values.set(segment, typeof part === 'string' ? part : new Unknown('id'));
      return fits(index + 1, at + 1);
    }
    const state = at * pattern.length + index;
    if (deadEnds.has(state)) return false;
    for (let end = at + fewest; end <= path.length; end++) {
      if (!fits(index + 1, end)) continue;
      const parts = path.slice(at, end);
      values.set(segment, parts.every((part) => typeof part === 'string') ? new Path(parts) : new Unknown('path'));
      return true;
    }
    deadEnds.add(state);
    return false;
  };
  return fits(0, 0) ? values : undefined;
}
