import { ApiProperty } from '@nestjs/swagger';
import { Allow, IsOptional, Length, Min } from 'class-validator';
import {
  Collection,
  Discriminator,
  ExplicitNull,
  Field,
  GeoPoint,
  Ref,
  Timestamp,
  Vector,
  defineCodec,
  mapOf,
  recordOf,
  setOf,
} from 'kindling-odm';
import { ApiModel } from 'kindling-odm/nest';
import { Owner } from './owner.entity';
import { Stored } from './stored.entity';

export enum Offer {
  Sale = 'sale',
  Rent = 'rent',
}

export class Room {
  @Field() @Min(1) area!: number;
}

@Discriminator('kind', () => ({ stove: Stove, pump: Pump }))
export abstract class Heating {
  @Field() kind!: string;
}

export class Stove extends Heating {
  @Field() fuel!: 'wood' | 'coal';
}

export class Pump extends Heating {
  @Field() watts!: number;
}

const cents = defineCodec<number, number>({ encode: (price) => Math.round(price * 100), decode: (n) => n / 100 });

@ApiModel()
@Collection('houses')
export class House extends Stored {
  /** What the listing is called. */
  @Field() @Length(1, 50) title!: string;
  @Field() @Allow() location!: GeoPoint;
  @Field({ enum: Offer }) @Allow() offer!: Offer;
  @Field() @IsOptional() note?: string;
  @Field() @ApiProperty({ description: 'When it was last seen' }) @IsOptional() seenAt?: Timestamp;
  @Field({ optional: true }) embedding?: Vector;
  @Field({ optional: true }) plan?: Buffer;
  @Field({ optional: true }) site?: URL;
  @Field({ optional: true }) parcel?: bigint;
  @Field({ codec: cents }) price: number = 0;
  @Field() keywords: string[] = [];
  @Field() extras: Record<string, unknown> = {};
  @Field({ optional: true }) floor?: string | number;
  @Field({ type: () => [Room] }) rooms: Room[] = [];
  @Field({ type: () => recordOf(Room) }) sheds: Record<string, Room> = {};
  @Field({ type: () => mapOf(Date) }) visits = new Map<string, Date>();
  @Field({ type: () => setOf(String) }) features = new Set<string>();
  @Field({ type: () => [Heating] }) heating: Heating[] = [];
  @ExplicitNull({ type: () => Room }) attic!: Room | null;
  @ExplicitNull({ enum: Offer }) earlierOffer!: Offer | null;
  @Field({ ref: () => Owner, optional: true }) owner?: Ref<Owner>;
}
