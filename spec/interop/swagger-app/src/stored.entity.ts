import { Exclude } from 'class-transformer';
import { DocumentId, Field, Model, ServerTimestamp } from 'kindling-odm';

export abstract class Stored extends Model {
  @DocumentId() id!: string;
  @ServerTimestamp() createdAt?: Date;
  @Field() @Exclude() tenant: string = 'internal';
}
