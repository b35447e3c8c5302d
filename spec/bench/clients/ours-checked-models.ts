import { ArrayMaxSize, IsDate, IsInt, IsString, Length, Max, MaxLength, Min } from 'class-validator';
import { Collection, DocumentId, Field, Model } from 'kindling-odm';
import { COLLECTION } from '../books';

/** The same models with rules: two on each of a book's three people, and nine on the book. */
export class Person {
  @Field() @Length(1, 100) name!: string;
  @Field() @Min(1800) born!: number;
}

@Collection(COLLECTION)
export class Book extends Model {
  @DocumentId() id!: string;
  @Field() @Length(1, 200) title!: string;
  @Field() @IsString() isbn!: string;
  @Field() @MaxLength(2000) summary!: string;
  @Field() @IsInt() @Min(1) pages!: number;
  @Field() @Min(0) @Max(5) rating!: number;
  @Field() inPrint!: boolean;
  @Field() @IsDate() published!: Date;
  @Field({ type: () => [String] }) @ArrayMaxSize(10) tags!: string[];
  @Field() author!: Person;
  @Field({ type: () => [Person] }) editors!: Person[];
}
