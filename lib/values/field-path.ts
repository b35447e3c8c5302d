import { QueryError } from '../errors';
import type { Segments } from './fields';

/** The path under which queries know a document's name. */
export const NAME_FIELD = '__name__';

declare const quoted: unique symbol;

/** A path made by {@link fieldPath}. */
export type QuotedPath = string & { readonly [quoted]: true };

const SIMPLE_SEGMENT = /^[a-zA-Z_][a-zA-Z_0-9]*$/;
const NEEDS_QUOTES = /[~*/[\]`]/;

/**
 * The path to a field whose keys hold dots or other marks.
 *
 * @example
 * await games.update(id, { [fieldPath('scores', 'ann@example.com')]: increment(1) });
 */
export function fieldPath(...segments: string[]): QuotedPath {
  if (segments.length === 0 || segments.some((segment) => typeof segment !== 'string' || segment === '')) {
    throw new QueryError('fieldPath() takes one or more names, none of them empty.');
  }
  return formatFieldPath(segments) as QuotedPath;
}

/** A path as Firestore takes it, with backticks around each name that needs them. */
export function formatFieldPath(path: Segments): string {
  return path.length === 1 ? quoteSegment(path[0]) : path.map(quoteSegment).join('.');
}

function quoteSegment(segment: string): string {
  return SIMPLE_SEGMENT.test(segment) ? segment : `\`${segment.replace(/[`\\]/g, '\\$&')}\``;
}

/**
 * Splits a dotted path, or gives undefined if it is malformed. On the wire only identifiers may go unquoted;
 * `lenient` also lets through what Google's SDKs accept from their users (`2fa-mode`).
 */
export function splitFieldPath(text: string, lenient = false): string[] | undefined {
  if (SIMPLE_SEGMENT.test(text)) return [text];
  const path: string[] = [];
  for (let at = 0; at <= text.length; at++) {
    let segment = '';
    if (text[at] === '`') {
      for (at++; text[at] !== '`'; at++) {
        if (text[at] === '\\') at++;
        if (at >= text.length) return undefined;
        segment += text[at];
      }
      if (++at < text.length && text[at] !== '.') return undefined;
    } else {
      const dot = text.indexOf('.', at);
      segment = text.slice(at, dot < 0 ? undefined : dot);
      at += segment.length;
      if (lenient ? NEEDS_QUOTES.test(segment) : !SIMPLE_SEGMENT.test(segment)) return undefined;
    }
    if (segment === '') return undefined;
    path.push(segment);
  }
  return path;
}

/** Splits a path that is known to be well formed, such as one from {@link formatFieldPath}. */
export function segmentsOf(wirePath: string): string[] {
  return splitFieldPath(wirePath) ?? [wirePath];
}

/** Whether `path` is `prefix` or lies under it. */
export function startsWithPath(path: Segments, prefix: Segments): boolean {
  return prefix.length <= path.length && prefix.every((segment, i) => segment === path[i]);
}

/** Whether one path is the other or lies under it. */
export function pathsOverlap(a: Segments, b: Segments): boolean {
  return startsWithPath(a, b) || startsWithPath(b, a);
}

/** Paths, for asking how another lies to them without going through them all. */
export class PathSet {
  readonly #paths = new Set<string>();
  readonly #prefixes = new Set<string>();

  constructor(paths: readonly Segments[]) {
    for (const path of paths) {
      this.#paths.add(formatFieldPath(path));
      for (const prefix of prefixesOf(path)) this.#prefixes.add(prefix);
    }
  }

  /** Whether one of them is `path` or lies under it. */
  hasUnder(path: Segments): boolean {
    return this.#prefixes.has(formatFieldPath(path));
  }

  overlaps(path: Segments): boolean {
    return this.hasUnder(path) || prefixesOf(path).some((prefix) => this.#paths.has(prefix));
  }
}

function prefixesOf(path: Segments): string[] {
  return Array.from({ length: path.length + 1 }, (_, length) => formatFieldPath(path.slice(0, length)));
}
