import {
  FieldValue,
  GeoPoint as SdkGeoPoint,
  Timestamp as SdkTimestamp,
  type DocumentReference,
} from 'firebase-admin/firestore';
import {
  DOCUMENT_ID,
  Firestore,
  GeoPoint,
  Model,
  Ref,
  Timestamp,
  Vector,
  between,
  contains,
  gt,
  oneOf,
} from 'kindling-odm';

// Only compiled, against the built package.

class Trip extends Model {
  id!: string;
  at!: Timestamp;
  date?: Date;
  place!: GeoPoint;
  embedding!: Vector;
  next!: Ref<Trip>;
  stops!: { at: Timestamp }[];
  seats!: number;
  title!: string;
}

declare const next: DocumentReference;
const db = new Firestore();
const trips = db.repository(Trip);
const [at, place, embedding] = [SdkTimestamp.now(), new SdkGeoPoint(1, 2), FieldValue.vector([1])];
const values = { at, place, embedding, next, stops: [{ at }] };

export async function accepted() {
  const trip = Trip.from(values).$assign(values);
  await trips.create(values);
  await trips.set('a', values, { merge: true });
  await trips.update('a', values, { ifUpdateTime: at });
  await trips.update('a', {
    seats: FieldValue.increment(1),
    date: FieldValue.delete(),
    at: FieldValue.serverTimestamp(),
  });
  await trips.update('a', { stops: FieldValue.arrayUnion({ at }) });
  await trips.get('a', { readTime: at });
  trip.$transforms.set('seats', FieldValue.increment(1));
  await trips.find({ where: { at: between(at, at), date: gt(at), place, next: oneOf([next]), [DOCUMENT_ID]: next } });
  await trips.find({ where: { stops: contains({ at }) }, orderBy: { at: 'asc' }, startAt: [at] });
  await trips.nearest({ field: 'embedding', vector: embedding, distance: 'cosine', limit: 1 });
  await db.collection<{ at: Timestamp; n: number }>('c').set('a', { at, n: FieldValue.increment(1) });
  return trip.at.isEqual(at) && trip.place.isEqual(place) && trip.next.isEqual(next);
}

export async function refused() {
  // @ts-expect-error a value of another kind
  await trips.update('a', { at: place });
  // @ts-expect-error a value is no FieldValue
  await trips.update('a', { seats: at });
  // @ts-expect-error no transform fits a required string
  await trips.update('a', { title: FieldValue.delete() });
  // @ts-expect-error data with the same keys
  await trips.create({ at: { seconds: 1, nanoseconds: 0 } });
  // @ts-expect-error a FieldValue in a filter
  await trips.find({ where: { seats: FieldValue.increment(1) } });
}
