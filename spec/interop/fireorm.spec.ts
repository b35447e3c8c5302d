import {
  GeoPoint as GoogleGeoPoint,
  Timestamp as GoogleTimestamp,
  type Firestore as Sdk,
} from '@google-cloud/firestore';
import * as fireorm from 'fireorm';
import { Collection, DocumentId, Field, Firestore, GeoPoint, Model, PathParam, Ref } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { grpcSdk } from './support/google-clients';

class OldAlbum {
  id!: string;
  name!: string;
}

@fireorm.Collection('Bands')
class OldBand {
  id!: string;
  name!: string;
  formed!: Date;
  lastShow!: GoogleTimestamp;
  genres!: string[];
  members!: { name: string; instrument: string }[];
  home!: GoogleGeoPoint;
  label!: unknown;
  website!: string | null;
  legacy!: object;
  @fireorm.SubCollection(OldAlbum, 'albums') albums!: fireorm.ISubCollection<OldAlbum>;
}

@fireorm.Collection('Songs')
class OldSong {
  id!: string;
  name!: string;
  genres!: string[];
}

class Member {
  @Field() name!: string;
}

@Collection('Bands')
class Band extends Model {
  @DocumentId() id!: string;
  @Field() name!: string;
  @Field() formed!: Date;
  @Field() lastShow!: Date;
  @Field({ type: () => [String] }) genres!: string[];
  @Field({ type: () => [Member] }) members!: Member[];
  @Field() home!: GeoPoint;
  @Field() label!: Ref;
  @Field({ optional: true }) website?: string;
}

@Collection('Bands/{bandId}/albums')
class Album extends Model {
  @DocumentId() id!: string;
  @PathParam() bandId!: string;
  @Field() name!: string;
}

let server: LocalFirestore;
let db: Firestore;
let sdk: Sdk;

beforeAll(async () => {
  server = await startLocalFirestore();
  db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
  sdk = grpcSdk(server.host, 'demo');
  fireorm.initialize(sdk as never);
});

afterAll(async () => {
  await Promise.all([db.close(), sdk.terminate()]);
  await server.stop();
});

test('documents that fireorm wrote are opened, edited and saved with nothing lost', async () => {
  const old = await fireorm.getRepository(OldBand).create(
    Object.assign(new OldBand(), {
      name: 'Old Name',
      formed: new Date('1987-01-01T00:00:00Z'),
      lastShow: new GoogleTimestamp(7, 450_000),
      genres: ['rock'],
      members: [
        { name: 'A', instrument: 'bass' },
        { name: 'B', instrument: 'drums' },
      ],
      home: new GoogleGeoPoint(1, 2),
      label: sdk.doc('labels/x'),
      website: null,
      legacy: { deep: [{ n: 0.5 }] },
    }),
  );
  await old.albums.create({ name: 'First' });
  const raw = db.collection<any>('Bands');
  const before = (await raw.getOrFail(old.id)).data;
  expect(before.id).toBe(old.id);

  const band = await db.repository(Band).getOrFail(old.id);
  expect(band).toMatchObject({
    id: old.id,
    formed: new Date('1987-01-01T00:00:00Z'),
    home: new GeoPoint(1, 2),
    label: { path: 'labels/x' },
  });
  band.name = 'New Name';
  band.members.reverse()[0].name = 'Bee';
  await db.repository(Band).save(band);
  const [album] = await db.repository(Album, { bandId: band.id }).find();
  await db.repository(Album).save(album.$assign({ name: 'Second' }));

  const members = [
    { name: 'Bee', instrument: 'drums' },
    { name: 'A', instrument: 'bass' },
  ];
  expect((await raw.getOrFail(old.id)).data).toEqual({ ...before, name: 'New Name', members });
  const reread = await fireorm.getRepository(OldBand).findById(old.id);
  expect(reread).toMatchObject({ name: 'New Name', members, legacy: { deep: [{ n: 0.5 }] } });
  expect(await reread.albums.find()).toEqual([{ id: album.id, name: 'Second' }]);
});

test('fireorm queries, batches and runs contended transactions on the local server', async () => {
  const songs = fireorm.getRepository(OldSong);
  const batch = songs.createBatch();
  for (const id of ['a', 'b', 'c']) batch.create({ id, name: id, genres: [] });
  await batch.commit();
  const addGenre = (genre: string) =>
    songs.runTransaction(async (tx) => {
      const song = await tx.findById('b');
      song.genres.push(genre);
      await tx.update(song);
    });
  await Promise.all(['folk', 'jazz', 'rock'].map(addGenre));
  await songs.delete('c');

  const found = await songs.whereGreaterThan('name', 'a').orderByDescending('name').limit(5).find();
  expect(found.map(({ id, genres }) => [id, genres.sort()])).toEqual([['b', ['folk', 'jazz', 'rock']]]);
});
