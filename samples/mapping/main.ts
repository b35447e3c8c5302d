import { DecodeError, GeoPoint, deleteField } from 'kindling-odm';
import { inspect } from 'node:util';
import { runSample } from '../connect';
import { Color } from './color';
import { Transport, Trip } from './trip';

/** What another program might do to the document. */
const DAMAGE: Record<string, unknown>[] = [
  { seat_count: 'two' },
  { departs_at: null },
  { 'lead_traveller.full_name': deleteField() },
  { stops: [{ place_name: 'Oslo', location: new GeoPoint(59.9, 10.7), pin_color: 'reddish' }] },
];

function show(title: string, value: unknown): void {
  console.log(`${title}\n${inspect(value, { depth: null, sorted: true, breakLength: 110, compact: 3 })}\n`);
}

runSample(async (db) => {
  const trips = db.repository(Trip);
  const stored = db.collection('kindling-sample-trips');
  const trip = Trip.from({
    leadTraveller: { fullName: 'A. Traveller' },
    departsAt: new Date('2030-06-01T08:25:00Z'),
    seatCount: 2,
    transport: Transport.Train,
    stops: [
      { placeName: 'Oslo', location: new GeoPoint(59.9, 10.7), pinColor: new Color(255, 136, 0) },
      { placeName: 'Bergen', location: new GeoPoint(60.4, 5.3), pinColor: new Color(0, 102, 204) },
    ],
  });
  await trips.set('fjords', trip);
  show('As Firestore holds it:', (await stored.getOrFail('fjords')).data);
  show('As the program sees it:', await trips.getOrFail('fjords'));

  await stored.update('fjords', { transport: 'zeppelin' });
  console.log(
    `An unknown transport reads as the fallback: ${Transport[(await trips.getOrFail('fjords')).transport]}\n`,
  );

  console.log('Each kind of decoding error:');
  for (const patch of DAMAGE) {
    await trips.set('fjords', trip);
    await stored.update('fjords', patch);
    await trips.get('fjords').catch((error: unknown) => {
      if (!(error instanceof DecodeError)) throw error;
      console.log(`  ${error.kind} at ${error.path}\n    ${error.message}`);
    });
  }
  await trips.delete('fjords');
});
