import { Controller, Get, Injectable, Module } from '@nestjs/common';
import { Collection, DocumentId, Field, Firestore, Model, ModelError, Repository } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import {
  FirestoreModule,
  getFirestoreToken,
  getRepositoryToken,
  InjectFirestore,
  InjectRepository,
} from 'kindling-odm/nest';
import { useApps } from './support/app';

@Collection('carts')
class Cart extends Model {
  @DocumentId() id!: string;
  @Field() total!: number;
}

class Carts extends Repository<Cart> {
  async add(id: string, amount: number) {
    const cart = await this.getOrFail(id);
    cart.total += amount;
    await this.save(cart);
  }
}

@Injectable()
class Shop {
  constructor(
    @InjectRepository(Cart) readonly carts: Repository<Cart>,
    @InjectFirestore() readonly db: Firestore,
    readonly dbByType: Firestore,
  ) {}
}

const start = useApps();
const local = () => FirestoreModule.forRoot({ local: true });
let server: LocalFirestore;
const onServer = () => ({ projectId: 'shop', emulatorHost: server.host });

beforeAll(async () => (server = await startLocalFirestore()));
afterEach(() => server.reset());
afterAll(() => server.stop());

describe('connections', () => {
  test('a feature module gets working repositories from the root connection', async () => {
    @Module({ imports: [FirestoreModule.forFeature([Cart])], providers: [Shop] })
    class ShopModule {}
    const { app } = await start({ imports: [ShopModule, local()] });
    const { carts, db, dbByType } = app.get(Shop);

    await carts.create({ id: 'a', total: 3 });
    expect((await db.collection('carts').getOrFail('a')).data).toEqual({ total: 3 });
    expect(dbByType).toBe(db);
  });

  test('one model on two connections shares nothing', async () => {
    @Injectable()
    class Archive {
      @InjectRepository(Cart, 'archive') readonly carts!: Repository<Cart>;
      @InjectFirestore('archive') readonly db!: Firestore;
    }
    const { app } = await start({
      imports: [
        FirestoreModule.forRoot(onServer()),
        FirestoreModule.forRoot({ ...onServer(), name: 'archive', databaseId: 'archive' }),
        FirestoreModule.forFeature([Cart]),
        FirestoreModule.forFeature([Cart], 'archive'),
      ],
      providers: [Shop, Archive],
    });
    await app.get(Archive).carts.create({ id: 'old', total: 1 });

    expect(await app.get(Shop).carts.count()).toBe(0);
    expect([app.get(Shop).db.usage().writes, app.get(Archive).db.usage().writes]).toEqual([0, 1]);
  });

  test('two applications of one module each have their own local server', async () => {
    const metadata = { imports: [local(), FirestoreModule.forFeature([Cart])], providers: [Shop] };
    const [first, second] = [await start(metadata), await start(metadata)];
    await first.app.get(Shop).carts.create({ total: 1 });
    await first.close();
    expect(await second.app.get(Shop).carts.count()).toBe(0);
  });

  @Injectable()
  class Settings {
    createFirestoreOptions = async () => onServer();
  }
  @Module({ providers: [Settings], exports: [Settings] })
  class SettingsModule {}

  test.each([
    ['useClass', { useClass: Settings }],
    ['useExisting', { imports: [SettingsModule], useExisting: Settings }],
    [
      'useFactory',
      { imports: [SettingsModule], inject: [Settings], useFactory: (s: Settings) => s.createFirestoreOptions() },
    ],
  ])('options come from %s', async (_, source) => {
    const { app } = await start({ imports: [FirestoreModule.forRootAsync({ name: 'main', ...source })] });
    await app.get<Firestore>(getFirestoreToken('main')).repository(Cart).create({ id: 'a', total: 1 });

    const other = new Firestore(onServer());
    expect(await other.repository(Cart).exists('a')).toBe(true);
    await other.close();
  });

  test('shutdown hooks and requests under way can still write; then the client is closed', async () => {
    let arrive!: () => void;
    let release!: () => void;
    const arrived = new Promise<void>((resolve) => (arrive = resolve));
    const released = new Promise<void>((resolve) => (release = resolve));
    @Controller()
    class Slow {
      constructor(@InjectRepository(Cart) private readonly carts: Repository<Cart>) {}
      @Get() async count() {
        arrive();
        await released;
        return this.carts.count();
      }
      async beforeApplicationShutdown() {
        await this.carts.create({ total: 1 });
      }
    }
    const { app, call, close } = await start({
      imports: [local(), FirestoreModule.forFeature([Cart])],
      controllers: [Slow],
    });
    const adapter = app.getHttpAdapter();
    const closeServer = adapter.close.bind(adapter);
    jest.spyOn(adapter, 'close').mockImplementation(() => (release(), closeServer()));
    const carts = app.get(Firestore).repository(Cart);

    const answer = call('GET', '/', undefined, { connection: 'close' });
    await arrived;
    await close();
    expect((await answer).body).toBe(1);
    await expect(carts.count()).rejects.toThrow(/closed/);
  });
});

describe('custom repositories', () => {
  test('one gets its connection from async options, and its methods work in a transaction', async () => {
    const { app } = await start({
      imports: [
        FirestoreModule.forRootAsync({ useFactory: async () => ({ local: true }) }),
        FirestoreModule.forFeature([{ model: Cart, repository: Carts }]),
      ],
      providers: [Shop],
    });
    const [carts, db] = [app.get(Carts), app.get(Firestore)];
    expect(app.get(Shop).carts).toBe(carts);

    await carts.create({ id: 'a', total: 1 });
    await db.transaction((tx) => carts.in(tx).add('a', 2));
    const abandoned = db.transaction(async (tx) => {
      await carts.in(tx).add('a', 100);
      throw new Error('changed my mind');
    });
    await expect(abandoned).rejects.toThrow('changed my mind');
    expect((await carts.getOrFail('a')).total).toBe(3);
  });

  test('one that needs other providers is an ordinary provider, and forFeature says so', async () => {
    @Injectable()
    class Prices {
      postage = 4;
    }
    @Injectable()
    class PricedCarts extends Repository<Cart> {
      constructor(
        db: Firestore,
        private readonly prices: Prices,
      ) {
        super(db, Cart);
      }
      open() {
        return this.create({ total: this.prices.postage });
      }
    }
    const { app } = await start({ imports: [local()], providers: [Prices, PricedCarts] });
    expect((await app.get(PricedCarts).open()).$meta?.path).toMatch(/^carts\//);
    expect(() => FirestoreModule.forFeature([{ model: Cart, repository: PricedCarts }])).toThrow(/module's providers/);
  });
});

describe('tokens', () => {
  function minified(path: string) {
    @Collection(path)
    class t extends Model {}
    return t;
  }

  test('two classes of one name have separate tokens and repositories', async () => {
    const [A, B] = [minified('as'), minified('bs')];
    const { app } = await start({
      imports: [local(), FirestoreModule.forFeature([A]), FirestoreModule.forFeature([B])],
    });
    const paths = [A, B].map((model) => app.get(getRepositoryToken(model)).ref('x').path);

    expect(A.name).toBe(B.name);
    expect(paths).toEqual(['as/x', 'bs/x']);
    // Nest 10 compares dynamic modules by their printed form.
    expect(String(getRepositoryToken(A))).not.toBe(String(getRepositoryToken(B)));
  });

  test('a token is the same each time, and differs by connection', () => {
    expect(getRepositoryToken(Cart)).toBe(getRepositoryToken(Cart, 'default'));
    expect(getRepositoryToken(Cart)).not.toBe(getRepositoryToken(Cart, 'archive'));
    expect(getFirestoreToken()).not.toBe(getFirestoreToken('archive'));
  });

  test('overriding a repository replaces it under its class too', async () => {
    const fake = { count: async () => 7 };
    const { app } = await start(
      { imports: [local(), FirestoreModule.forFeature([{ model: Cart, repository: Carts }])], providers: [Shop] },
      { override: (builder) => builder.overrideProvider(getRepositoryToken(Cart)).useValue(fake) },
    );
    expect(app.get(Shop).carts).toBe(fake);
    expect(app.get(Carts)).toBe(fake);
  });

  test('overriding a connection moves its repositories, and leaves closing to its owner', async () => {
    const db = new Firestore(onServer());
    const { app, close } = await start(
      { imports: [local(), FirestoreModule.forFeature([Cart])], providers: [Shop] },
      { override: (builder) => builder.overrideProvider(getFirestoreToken()).useValue(db) },
    );
    await app.get(Shop).carts.create({ total: 1 });
    await close();
    expect(await db.repository(Cart).count()).toBe(1);
    await db.close();
  });
});

describe('a faulty set-up', () => {
  const { forRoot, forRootAsync, forFeature } = FirestoreModule as any;

  test.each([
    [() => [forFeature([Cart], 'archive')], /Cart needs the connection "archive".*forRoot/],
    [() => [forRoot(onServer()), forRoot(onServer())], /"default" is set up twice/],
    [() => [forRoot({ local: 'false' })], /local must be true or false, not a string/],
    [() => [forRoot({ local: true, ...onServer() })], /not both/],
    [() => [forRoot({ local: true, project: 'x' })], /no option "project"/],
    [() => [forRoot('shop')], /an object of options, not a string/],
    [() => [forRoot({ name: '' })], /name must be a string/],
    [() => [forRootAsync({})], /exactly one of/],
    [() => [forRootAsync({ local: true, useFactory: onServer })], /no option "local"/],
    [() => [forRootAsync({ useFactory() {} })], /must return its options, not undefined/],
    [() => [forRootAsync({ useFactory: () => ({ name: 'b' }) })], /Move the name to forRootAsync/],
    [() => [forRootAsync({ useClass: class Empty {} })], /createFirestoreOptions.*Empty/],
    [() => [forFeature(Cart)], /takes an array/],
    [() => [forFeature([undefined])], /circular import/],
    [() => [forFeature([{ model: Cart, repository: undefined }])], /circular import/],
    [() => [forFeature([{ model: Cart, repository: Shop }])], /extends Repository/],
    [() => [forRoot(onServer()), forFeature([Shop])], /Shop is not a class that extends Model/],
  ])('is explained: %#', async (imports, message) => {
    const starting = (async () => start({ imports: imports() }))();
    await expect(starting).rejects.toThrow(message);
    await expect(starting).rejects.toBeInstanceOf(ModelError);
  });
});
