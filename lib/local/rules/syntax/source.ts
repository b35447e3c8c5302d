/** A stretch of a rules file, from `start` up to but without `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** Something wrong or doubtful in a rules file. */
export interface Issue {
  readonly offset: number;
  readonly message: string;
}

/** Rules that do not compile. The message has a `file:line:column: reason` line for each fault. */
export class RulesCompileError extends Error {
  override readonly name = 'RulesCompileError';
}

const MAX_QUOTE_LENGTH = 140;

/** The text of a rules file, with the means to name and quote places in it. */
export class Source {
  readonly text: string;
  #lineStarts?: number[];

  /** A byte-order mark is dropped and line endings are unified, so that a file loads alike however it was saved. */
  constructor(
    readonly name: string,
    text: string,
  ) {
    this.text = text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
  }

  /** Lines and columns count from 1. */
  position(offset: number): { line: number; column: number } {
    const starts = (this.#lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), ({ index }) => index + 1)]);
    let [low, high] = [0, starts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (starts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - starts[low] + 1 };
  }

  /** A place in the form that editors and terminals turn into a link. */
  place(offset: number): string {
    const { line, column } = this.position(offset);
    return `${this.name}:${line}:${column}`;
  }

  /** The text of a span on one line, cut short if it is long. */
  quote({ start, end }: Span): string {
    const text = this.text.slice(start, Math.min(end, start + MAX_QUOTE_LENGTH * 10)).replace(/\s+/g, ' ');
    return `\`${text.length > MAX_QUOTE_LENGTH ? `${text.slice(0, MAX_QUOTE_LENGTH)}...` : text}\``;
  }

  format({ offset, message }: Issue): string {
    return `${this.place(offset)}: ${message}`;
  }

  fail(offset: number, message: string): never {
    throw new RulesCompileError(this.format({ offset, message }));
  }
}
