import { atPlace, ExportFormatError } from './format-error';
import { parseLine, type ExportedDocument } from './line';
import { LineSplitter } from './text-lines';

/** Lines of text, or the bytes of a file in chunks of any size. */
export type Lines = Iterable<string> | AsyncIterable<string> | AsyncIterable<Uint8Array>;

/** A document, and where it was found, such as `books.jsonl, line 3`. */
export interface PlacedDocument extends ExportedDocument {
  place: string;
}

/** The documents in lines of our export format. Blank lines are passed over, but counted. */
export async function* readLines(lines: Lines, database: string, file?: string): AsyncGenerator<PlacedDocument> {
  const splitter = new LineSplitter();
  let number = 1;
  const place = (): string => (file === undefined ? `Line ${number}` : `${file}, line ${number}`);

  function* documentsIn(texts: Iterator<string>): Generator<PlacedDocument> {
    for (; ; number++) {
      const here = place();
      const next = atPlace(here, () => texts.next());
      if (next.done) return;
      // `trim` also takes byte-order marks, which files that were joined have on later lines too.
      const line = next.value.trim();
      if (line !== '') yield { ...atPlace(here, () => parseLine(line, database)), place: here };
    }
  }

  for await (const item of lines as AsyncIterable<unknown>) {
    if (typeof item === 'string') yield* documentsIn(splitText(item).values());
    else if (ArrayBuffer.isView(item)) yield* documentsIn(splitter.push(item as Uint8Array));
    else throw new ExportFormatError(`${place()}: a line must be text, not ${item === null ? 'null' : typeof item}`);
  }
  yield* documentsIn(splitter.end());
}

/** An item may still have its line break, or hold several lines. */
function splitText(text: string): string[] {
  const lines = text.split(/\r\n?|\n/);
  return lines.length > 1 && lines.at(-1) === '' ? lines.slice(0, -1) : lines;
}
