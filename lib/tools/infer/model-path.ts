import { camelCase, Namespace, singular } from './names';

/** A `@Collection` path, with its parameters. */
export interface ModelPath {
  text: string;
  params: string[];
  /** Whether a collection's own id had to become a parameter because it holds braces. */
  hidesBraces: boolean;
}

/** The path for a pattern of ids, in which undefined stands for any: `authors/{authorId}/books`. */
export function modelPathOf(pattern: readonly (string | undefined)[]): ModelPath {
  const names = new Namespace([]);
  const params: string[] = [];
  // A path has no way to escape what looks like a parameter.
  const hasBraces = (id: string | undefined): boolean => id !== undefined && /\{[^{}]+\}/.test(id);
  const ids = pattern.map((id, i) => {
    if (id !== undefined && !hasBraces(id)) return id;
    const owner = i % 2 === 0 ? 'collection' : singular(camelCase(pattern[i - 1] ?? '', 'parent'));
    params.push(names.claim(`${owner}Id`));
    return `{${params.at(-1)}}`;
  });
  return { text: ids.join('/'), params, hidesBraces: pattern.some(hasBraces) };
}

/** Whether the collection at `path` has the form of `pattern`. */
export function fitsPattern(path: string, pattern: readonly (string | undefined)[]): boolean {
  const ids = path.split('/');
  return ids.length === pattern.length && pattern.every((id, i) => id === undefined || id === ids[i]);
}
