import { Field, Firestore, Model, Ref, Timestamp, Vector } from 'kindling-odm';

export type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

/** Compiles only where the value has exactly the type. */
export declare function hasType<Expected>(): <Actual>(
  value: Actual,
  ...wrong: Equal<Actual, Expected> extends true ? [] : [never]
) => void;

export enum Status {
  Draft = 'draft',
  Published = 'published',
}

export class Tag {
  @Field() title!: string;
  @Field() weight?: number;
}

export class Author extends Model {
  id!: string;
  name!: string;
}

export class Book extends Model {
  id!: string;
  title!: string;
  pages!: number;
  sold!: bigint;
  status: Status = Status.Draft;
  format!: 'paper' | 'audio';
  tags: Tag[] = [];
  words = new Set<string>();
  stock = new Map<string, number>();
  scores: Record<string, number> = {};
  byName: Record<string, Tag> = {};
  shelf?: { row: number; spot: { x: number } };
  isbn?: string;
  subtitle!: string | null;
  createdAt?: Date;
  exactAt!: Timestamp;
  author?: Ref<Author>;
  embedding?: Vector;
  extra: unknown;

  describe(): string {
    return this.title;
  }
}

export const db = new Firestore();
export const books = db.repository(Book);
export declare const book: Book;
export declare const key: string;
