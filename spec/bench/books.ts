export const PROJECT = 'bench';
export const COLLECTION = 'books';
export const DOCUMENTS = `projects/${PROJECT}/databases/(default)/documents`;

export interface PersonData {
  name: string;
  born: number;
}

/** The ten fields of the benchmark's document. */
export interface BookFields {
  title: string;
  isbn: string;
  summary: string;
  pages: number;
  rating: number;
  inPrint: boolean;
  published: Date;
  tags: string[];
  author: PersonData;
  editors: PersonData[];
}

export interface BookData extends BookFields {
  id: string;
}

/** As long as a generated id, and sorted as the indexes are. */
export function idOf(index: number): string {
  return `book${String(index).padStart(16, '0')}`;
}

export function indexOf(idOrName: string): number {
  return Number(idOrName.slice(-16));
}

export function nameOf(id: string): string {
  return `${DOCUMENTS}/${COLLECTION}/${id}`;
}

/** Every book differs, so a client cannot pass the checks with a repeated or misplaced one. */
export function bookAt(index: number): BookData {
  return {
    id: idOf(index),
    title: `The Book of ${index}`,
    isbn: `978-${1_000_000_000 + index}`,
    summary: `Volume ${index} of a long story about sand, spice and very large worms.`,
    pages: 100 + (index % 900),
    rating: (index % 5) + 0.25,
    inPrint: index % 2 === 0,
    published: new Date(Date.UTC(2020, 0, 1) + index * 60_000 + 123),
    tags: ['fiction', `shelf-${index % 50}`, `series-${index % 7}`],
    author: { name: `Author ${index % 1000}`, born: 1900 + (index % 100) },
    editors: [
      { name: `Editor ${index % 30}`, born: 1950 + (index % 40) },
      { name: `Editor ${30 + (index % 20)}`, born: 1960 + (index % 30) },
    ],
  };
}
