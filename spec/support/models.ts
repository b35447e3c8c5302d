import { Length } from 'class-validator';
import {
  Collection,
  DocumentId,
  ExplicitNull,
  Field,
  Model,
  ServerTimestamp,
  defineCodec,
  enumOf,
  recordOf,
} from 'kindling-odm';

export class Color {
  constructor(
    readonly r: number,
    readonly g: number,
    readonly b: number,
  ) {}
}

export const hexColor = defineCodec<Color, string>({
  encode: ({ r, g, b }) => `#${Buffer.from([r, g, b]).toString('hex')}`,
  decode(text) {
    if (!/^#[0-9a-f]{6}$/i.test(text)) throw new Error('not a hex colour');
    const [r, g, b] = Buffer.from(text.slice(1), 'hex');
    return new Color(r, g, b);
  },
});

export const red = new Color(255, 0, 0);
export const blue = new Color(0, 0, 255);

export enum Status {
  Draft = 'draft',
  Published = 'published',
  Unknown = 'unknown',
}

export class Tag {
  @Field() @Length(1, 20) title!: string;
  @Field({ codec: hexColor, optional: true }) color?: Color;
}

export class Shelf {
  @Field('row_no') row!: number;
  @Field({ optional: true }) note?: string;
}

@Collection('books')
export class Book extends Model {
  @DocumentId() id!: string;
  @Field() @Length(1, 200) title!: string;
  @Field('number_of_pages') pages: number = 0;
  @Field({ codec: enumOf(Status, { values: { Draft: 'd' }, fallback: Status.Unknown }) }) status: Status = Status.Draft;
  @Field({ type: () => [Tag] }) tags: Tag[] = [];
  @Field({ type: () => recordOf(Number) }) scores: Record<string, number> = {};
  @Field({ optional: true }) shelf?: Shelf;
  @Field({ optional: true }) isbn?: string;
  @Field({ optional: true }) dueAt?: Date;
  @ExplicitNull({ type: () => String }) subtitle!: string | null;
  @ServerTimestamp() createdAt?: Date;
}

@Collection('counters')
export class Counter extends Model {
  @DocumentId() id!: string;
  @Field() count: number = 0;
}
