import type { Span } from '../syntax/source';

/**
 * An error of the rules language. It is a value that spreads, until `&&` or `||` can decide without it.
 * Built-ins throw it. It is no `Error`, because it is common and needs no stack.
 */
export class Failure {
  /** The expression that raised it, which the evaluator fills in. */
  at: Span | undefined;

  constructor(
    readonly reason: string,
    /** In a query: what the expression needed to know of each document, if that is why it failed. */
    readonly unknown?: 'id' | 'path',
  ) {}
}

export function failUnknown(what: 'id' | 'path'): never {
  throw new Failure(`A query does not say which ${what} each of its documents has.`, what);
}

export function fail(reason: string): never {
  throw new Failure(reason);
}
