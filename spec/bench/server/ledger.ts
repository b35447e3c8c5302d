import { isDeepStrictEqual } from 'node:util';
import { bookAt, indexOf, nameOf } from '../books';
import { SERVER_TIME, wireFields, type WireDocument } from '../wire';

export interface Write {
  update: WireDocument;
  updateMask?: object;
}

/** Checks each write against the book that it should be, and keeps count. */
export class Ledger {
  #writes = 0;
  #highestIndex = -1;
  readonly #books = new Set<number>();

  /** Returns the writes' results. Throws on a wrong document. */
  record(writes: readonly Write[]): { updateTime: string }[] {
    return writes.map(({ update, updateMask }) => {
      const index = indexOf(update.name);
      if (!isBook(update, index, updateMask !== undefined))
        throw new Error(`Wrong document written: ${JSON.stringify(update)}`);
      this.#writes++;
      this.#books.add(index);
      this.#highestIndex = Math.max(this.#highestIndex, index);
      return { updateTime: SERVER_TIME };
    });
  }

  /** What was written since the last call. */
  take(): { writes: number; books: number; highestIndex: number } {
    const written = { writes: this.#writes, books: this.#books.size, highestIndex: this.#highestIndex };
    [this.#writes, this.#highestIndex] = [0, -1];
    this.#books.clear();
    return written;
  }
}

/** An edit adds a page, and may send that field alone. */
function isBook({ name, fields }: WireDocument, index: number, isEdit: boolean): boolean {
  const book = bookAt(index);
  const whole = wireFields({ ...book, pages: book.pages + Number(isEdit) });
  const expected: typeof whole = isEdit && Object.keys(fields).length === 1 ? { pages: whole.pages } : whole;
  // fireorm stores a copy of the id.
  if ('id' in fields) expected.id = { stringValue: book.id };
  return name === nameOf(book.id) && isDeepStrictEqual(JSON.parse(JSON.stringify(fields), oneSpelling), expected);
}

/** Firestore takes integers as numbers or text, and times with up to nine decimals. */
function oneSpelling(key: string, value: unknown): unknown {
  if (key === 'integerValue') return String(value);
  return key === 'timestampValue' ? String(value).replace(/(\.\d{3})0+Z$/, '$1Z') : value;
}
