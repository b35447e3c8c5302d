import { PartialType, PickType } from '@nestjs/swagger';
import { GeoPoint, Timestamp, Vector } from 'kindling-odm';
import { House } from './house.entity';

export class NewHouse extends PickType(House, ['title', 'location', 'offer', 'note', 'seenAt'] as const) {}

export class HouseChanges extends PartialType(PickType(House, ['title', 'note'] as const)) {}

/** No model: only the plugin describes it. */
export class Sighting {
  place!: GeoPoint;
  at?: Timestamp;
  embedding?: Vector;
}
