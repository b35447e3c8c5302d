import { Controller, HttpCode, Injectable, Param, Post, SetMetadata } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import type { Repository } from 'kindling-odm';
import { FirestoreModule, InjectRepository, Transactional } from 'kindling-odm/nest';
import { Counter } from '../support/models';
import { useApps } from './support/app';

@Injectable()
class Stock {
  @InjectRepository(Counter) readonly counters!: Repository<Counter>;

  @Transactional()
  async take() {
    const stock = await this.counters.getOrFail('stock');
    stock.count--;
    await this.counters.save(stock);
  }
}

@Injectable()
class Orders {
  @InjectRepository(Counter) readonly counters!: Repository<Counter>;
  constructor(private readonly stock: Stock) {}

  @SetMetadata('above', 1)
  @Transactional()
  @SetMetadata('below', 2)
  async place(id: string) {
    await this.stock.take();
    await this.counters.create({ id });
    if (id === 'refused') throw new Error('No such customer.');
    return id;
  }
}

@Controller()
class OrderController {
  constructor(private readonly orders: Orders) {}

  @Transactional()
  @Post(':id')
  @HttpCode(202)
  async place(@Param('id') id: string) {
    return { id: await this.orders.place(id) };
  }
}

const start = useApps();

async function startShop() {
  const imports = [FirestoreModule.forRoot({ local: true }), FirestoreModule.forFeature([Counter])];
  const shop = await start({ imports, providers: [Stock, Orders], controllers: [OrderController] });
  const orders = shop.app.get(Orders);
  await orders.counters.create({ id: 'stock', count: 100 });
  const counts = async () => Object.fromEntries((await orders.counters.find()).map(({ id, count }) => [id, count]));
  return { ...shop, orders, counts };
}

test('two services commit together, or roll back together', async () => {
  const { orders, counts } = await startShop();
  await orders.place('a');
  await expect(orders.place('refused')).rejects.toThrow('No such customer.');
  await expect(orders.place('a')).rejects.toMatchObject({ status: 'ALREADY_EXISTS' });
  expect(await counts()).toEqual({ a: 0, stock: 99 });
});

test('twenty requests at once lose no count, and the decorators of the route still work', async () => {
  const { call, counts } = await startShop();
  const answers = await Promise.all(Array.from({ length: 20 }, (_, i) => call('POST', `/order-${i}`)));
  expect(answers.map(({ status, body }) => [status, body.id])).toEqual(answers.map((_, i) => [202, `order-${i}`]));
  const { stock, ...placed } = await counts();
  expect([stock, Object.keys(placed).length]).toEqual([80, 20]);
});

test('the method keeps its name and metadata', () => {
  const { place } = Orders.prototype;
  expect([place.name, ...['above', 'below'].map((key) => new Reflector().get(key, place))]).toEqual(['place', 1, 2]);
});

test('two applications in one process each have transactions of their own', async () => {
  const shops = [await startShop(), await startShop()];
  await Promise.allSettled([shops[0].orders.place('refused'), shops[1].orders.place('a')]);
  expect(await Promise.all(shops.map((shop) => shop.counts()))).toEqual([{ stock: 100 }, { a: 0, stock: 99 }]);
});

test("a named connection's transaction leaves the other connections out, and a missing one is named", async () => {
  @Injectable()
  class Archiver {
    @InjectRepository(Counter) readonly live!: Repository<Counter>;
    @InjectRepository(Counter, 'archive') readonly archive!: Repository<Counter>;

    @Transactional('archive')
    async fail() {
      await Promise.all([this.live.create({}), this.archive.create({})]);
      throw new Error('undo');
    }

    @Transactional('typo')
    async misnamed() {}
  }
  const imports = [
    ...[FirestoreModule.forRoot({ local: true }), FirestoreModule.forFeature([Counter])],
    ...[FirestoreModule.forRoot({ local: true, name: 'archive' }), FirestoreModule.forFeature([Counter], 'archive')],
  ];
  const archiver = (await start({ imports, providers: [Archiver] })).app.get(Archiver);
  await expect(archiver.fail()).rejects.toThrow('undo');
  expect([await archiver.live.count(), await archiver.archive.count()]).toEqual([1, 0]);
  await expect(archiver.misnamed()).rejects.toThrow('needs the connection "typo"');
});
