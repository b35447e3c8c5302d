import { Length, Min } from 'class-validator';
import {
  Collection,
  DocumentId,
  Double,
  ExplicitNull,
  Field,
  GeoPoint,
  Model,
  ServerTimestamp,
  recordOf,
} from 'kindling-odm';

export enum Region {
  Africa = 'Africa',
  Americas = 'Americas',
  Antarctic = 'Antarctic',
  Asia = 'Asia',
  Europe = 'Europe',
  Oceania = 'Oceania',
}

export class Currency {
  @Field() name!: string;
  @Field({ optional: true }) symbol?: string;
}

export class Name {
  @Field() @Length(1, 100) common!: string;
  @Field() official!: string;
}

@Collection('kindling-sample-countries')
export class Country extends Model {
  /** The three-letter code. */
  @DocumentId() id!: string;
  @Field() name!: Name;
  @Field({ enum: Region }) region!: Region;
  @Field('capital', { type: () => [String] }) capitals: string[] = [];
  @Field('latlng') centre!: GeoPoint;
  @Field('area_km2', { type: () => Double, optional: true }) @Min(0) area?: number;
  @Field({ type: () => [String] }) borders: string[] = [];
  @Field({ type: () => recordOf(Currency) }) currencies: Record<string, Currency> = {};
  @Field({ type: () => recordOf(Name) }) translations: Record<string, Name> = {};
  /** Null where it is disputed. */
  @ExplicitNull({ type: () => Boolean }) independent!: boolean | null;
  @Field({ type: () => Number }) visits = 0;
  @ServerTimestamp({ on: 'update' }) updatedAt?: Date;
}
