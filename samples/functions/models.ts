import { Collection, DocumentId, Field, Model, PathParam, Timestamp } from 'kindling-odm';

@Collection('kindling-sample-shops/{shopId}/orders')
export class Order extends Model {
  @DocumentId() id!: string;
  @PathParam() shopId!: string;
  @Field() cents!: number;
}

@Collection('kindling-sample-shops')
export class Shop extends Model {
  @DocumentId() id!: string;
  @Field() totalCents: number = 0;
}

/** What one order adds to its shop's total, and which version of the order that came from. */
@Collection('kindling-sample-shops/{shopId}/counted')
export class Counted extends Model {
  @DocumentId() id!: string;
  @Field() cents: number = 0;
  @Field() version!: Timestamp;
  /** That version has since been deleted. The entry stays, so that a late event cannot count the order again. */
  @Field() deleted: boolean = false;
}
