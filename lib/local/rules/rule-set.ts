import { checkRules } from './check';
import type { Allow, Block, PatternSegment } from './syntax/ast';
import { parseRules } from './syntax/parser';
import type { Issue, Source } from './syntax/source';

/** A match that has allows, with all that surrounds it. */
export interface Match {
  /** The file, the service, and the matches down to this one. */
  readonly blocks: readonly Block[];
  /** The patterns of those blocks, joined. */
  readonly pattern: readonly PatternSegment[];
  readonly allows: readonly Allow[];
}

/** One compiled rules file. The constructor throws a `RulesCompileError` if the source does not compile. */
export class RuleSet {
  readonly version: 1 | 2;
  readonly root: Block;
  readonly matches: readonly Match[];
  /** What production would deploy, but cannot be meant, such as a call of a function that does not exist. */
  readonly issues: readonly Issue[];

  constructor(readonly source: Source) {
    ({ version: this.version, root: this.root } = parseRules(source));
    this.issues = checkRules(source, this.root);
    this.matches = matchesIn([this.root]);
  }

  /** The issues, as lines to print. */
  get warnings(): string[] {
    return this.issues.map(({ offset, message }) => this.source.format({ offset, message: `warning: ${message}` }));
  }
}

function matchesIn(blocks: readonly Block[]): Match[] {
  const { allows, children } = blocks.at(-1)!;
  const own = allows.length > 0 ? [{ blocks, pattern: blocks.flatMap(({ pattern }) => pattern), allows }] : [];
  return [...own, ...children.flatMap((child) => matchesIn([...blocks, child]))];
}
