import { Collection, DocumentId, Field, Model } from 'kindling-odm';
import { COLLECTION } from '../books';

export class Person {
  @Field() name!: string;
  @Field() born!: number;
}

@Collection(COLLECTION)
export class Book extends Model {
  @DocumentId() id!: string;
  @Field() title!: string;
  @Field() isbn!: string;
  @Field() summary!: string;
  @Field() pages!: number;
  @Field() rating!: number;
  @Field() inPrint!: boolean;
  @Field() published!: Date;
  @Field({ type: () => [String] }) tags!: string[];
  @Field() author!: Person;
  @Field({ type: () => [Person] }) editors!: Person[];
}
