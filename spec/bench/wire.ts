import { bookAt, nameOf, type BookFields, type PersonData } from './books';

export const SERVER_TIME = '2026-01-02T03:04:05.678901Z';

export interface WireDocument {
  name: string;
  fields: Record<string, unknown>;
  createTime?: string;
  updateTime?: string;
}

function wirePerson({ name, born }: PersonData): object {
  return { mapValue: { fields: { name: { stringValue: name }, born: { integerValue: String(born) } } } };
}

/** A book in Firestore's JSON form. */
export function wireFields(book: BookFields): WireDocument['fields'] {
  return {
    title: { stringValue: book.title },
    isbn: { stringValue: book.isbn },
    summary: { stringValue: book.summary },
    pages: { integerValue: String(book.pages) },
    rating: { doubleValue: book.rating },
    inPrint: { booleanValue: book.inPrint },
    published: { timestampValue: book.published.toISOString() },
    tags: { arrayValue: { values: book.tags.map((tag) => ({ stringValue: tag })) } },
    author: wirePerson(book.author),
    editors: { arrayValue: { values: book.editors.map(wirePerson) } },
  };
}

export function storedBookAt(index: number): WireDocument {
  const book = bookAt(index);
  return { name: nameOf(book.id), fields: wireFields(book), createTime: SERVER_TIME, updateTime: SERVER_TIME };
}
