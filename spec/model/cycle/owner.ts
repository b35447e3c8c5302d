import { Collection, Field, Model } from 'kindling-odm';
import { Pet } from './pet';

@Collection('owners')
export class Owner extends Model {
  @Field({ type: () => Pet }) pet!: Pet;
}
