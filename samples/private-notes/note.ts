import { Collection, DocumentId, Field, Model, PathParam, ServerTimestamp } from 'kindling-odm';

@Collection('users/{owner}/notes')
export class Note extends Model {
  @DocumentId() id!: string;
  @PathParam() owner!: string;
  @Field() text!: string;
  @ServerTimestamp() createdAt?: Date;
}
