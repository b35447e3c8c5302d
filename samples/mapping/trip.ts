import { Collection, DocumentId, Field, GeoPoint, Model, enumOf } from 'kindling-odm';
import { Color, hexColor } from './color';

export enum Transport {
  Train,
  Ferry,
  Other,
}

export class Stop {
  @Field() placeName!: string;
  @Field() location!: GeoPoint;
  @Field({ codec: hexColor }) pinColor!: Color;
}

export class Traveller {
  @Field() fullName!: string;
  @Field({ optional: true }) phoneNumber?: string;
}

const storedTransport = enumOf(Transport, {
  values: { Train: 'rail', Ferry: 'sea', Other: 'other' },
  fallback: Transport.Other,
});

@Collection('kindling-sample-trips', { naming: 'snake_case' })
export class Trip extends Model {
  @DocumentId() id!: string;
  @Field() leadTraveller!: Traveller;
  @Field() departsAt!: Date;
  @Field() seatCount!: number;
  @Field({ codec: storedTransport }) transport!: Transport;
  @Field({ type: () => [Stop] }) stops: Stop[] = [];
}
