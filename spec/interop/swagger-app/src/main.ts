import { ClassSerializerInterceptor, Module, ValidationPipe } from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Firestore, GeoPoint, Timestamp, Vector } from 'kindling-odm';
import { FirestoreModule } from 'kindling-odm/nest';
import { House, Offer, Pump, Stove } from './house.entity';
import { HousesController } from './houses.controller';
import { Owner } from './owner.entity';

@Module({
  imports: [FirestoreModule.forRoot({ local: true }), FirestoreModule.forFeature([House])],
  controllers: [HousesController],
})
class AppModule {}

/** One house with every field, and one with as few as can be. */
async function seed(db: Firestore): Promise<void> {
  const [houses, owners] = [db.repository(House), db.repository(Owner)];
  await owners.set('ann', { name: 'Ann', passwordHash: 'secret', phone: '1-2', houses: [houses.ref('full')] });
  const bare = { title: 'Hut', location: new GeoPoint(1, 2), offer: Offer.Rent };
  await houses.set('bare', bare);
  await houses.set('full', {
    ...bare,
    note: 'Quiet',
    seenAt: Timestamp.parse('2030-01-01T00:00:00.000450Z'),
    embedding: new Vector([0.5, 1]),
    plan: Buffer.from('plan'),
    site: new URL('https://example.com/hut'),
    parcel: 2n ** 60n,
    price: 9.5,
    keywords: ['lake'],
    extras: { keys: 2, pets: [null] },
    floor: 3,
    rooms: [{ area: 12 }],
    sheds: { north: { area: 2 } },
    visits: new Map([['bob', new Date(0)]]),
    features: new Set(['well']),
    heating: [
      Object.assign(new Stove(), { kind: 'stove', fuel: 'wood' }),
      Object.assign(new Pump(), { kind: 'pump', watts: 900 }),
    ],
    attic: { area: 4 },
    earlierOffer: Offer.Sale,
    owner: owners.ref('ann'),
  });
}

async function main(): Promise<void> {
  const app = await NestFactory.create(AppModule, { logger: ['warn', 'error'] });
  app.useGlobalPipes(new ValidationPipe({ transform: true, whitelist: true }));
  if (process.argv.includes('--serializer'))
    app.useGlobalInterceptors(new ClassSerializerInterceptor(app.get(Reflector)));
  SwaggerModule.setup('api', app, SwaggerModule.createDocument(app, new DocumentBuilder().build()));
  await seed(app.get(Firestore));
  await app.listen(0, '127.0.0.1');
  console.log(await app.getUrl());
}
void main();
