import type { BookData, PersonData } from '../books';

/** A book as instances of a mapper's classes, made without the mapper. */
export function instantiate<B extends BookData>(Book: new () => B, Person: new () => PersonData, data: BookData): B {
  const person = (fields: PersonData): PersonData => Object.assign(new Person(), fields);
  return Object.assign(new Book(), data, { author: person(data.author), editors: data.editors.map(person) });
}

export function comparableJson(row: unknown, book: BookData): [unknown, unknown] {
  return [row, { ...book, published: book.published.toISOString() }];
}
