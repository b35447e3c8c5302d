import { Field } from 'kindling-odm';
import { Owner } from './owner';

export class Pet {
  @Field() name!: string;
  @Field({ type: () => Owner, optional: true }) previous?: Owner;
}
