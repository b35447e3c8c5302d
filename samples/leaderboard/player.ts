import { Length, Matches } from 'class-validator';
import { Collection, DocumentId, Field, Model } from 'kindling-odm';

@Collection('kindling-sample-players')
export class Player extends Model {
  /** Whoever knows it can click for the player, so only the player is told. */
  @DocumentId() id!: string;
  @Field() @Length(1, 40) @Matches(/\S/, { message: 'name must not be blank' }) name!: string;
  @Field({ type: () => Number }) score = 0;
}
