// The inferred file, edited to say what the data should be.
import { IsEmail, Min } from 'class-validator';
import { Collection, DocumentId, enumOf, ExplicitNull, Field, Integer, Model, recordOf } from 'kindling-odm';

export enum Currency {
  Euro = 'EUR',
  Pound = 'GBP',
}

export class Customer {
  @Field({ type: () => String }) @IsEmail() email!: string;
  @Field({ type: () => String }) fullName!: string;
}

@Collection('orders', { naming: 'snake_case' })
export class Order extends Model {
  @DocumentId() id!: string;
  @Field({ type: () => enumOf(Currency) }) currency = Currency.Euro;
  @Field({ type: () => Customer }) customer!: Customer;
  @Field({ type: () => Date }) placedAt!: Date;
  @Field({ type: () => recordOf(Integer) }) quantities!: Record<string, number>;
  @ExplicitNull({ type: () => Date }) shippedAt!: Date | null;
  @Field({ type: () => Integer }) @Min(0) totalCents!: number;
}
