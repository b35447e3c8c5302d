import { plainToInstance } from 'class-transformer';
import {
  Collection,
  DecodeError,
  Discriminator,
  DocumentId,
  EncodeError,
  Field,
  Model,
  ModelError,
  PathParam,
  Ref,
} from 'kindling-odm';
import { testLocally, useDatabase } from '../support/database';

const context = useDatabase();

@Collection('authors')
class Author extends Model {
  @DocumentId() id!: string;
  @Field() name!: string;
}

@Collection('authors/{authorId}/novels')
class Novel extends Model {
  @DocumentId() id!: string;
  @PathParam('authorId') author!: string;
  @Field() title: string = '';
  @Field({ ref: () => Author, optional: true }) editor?: Ref<Author>;
  @Field({ ref: () => Author }) readers: Ref<Author>[] = [];
}

const novels = () => context.repository(Novel, 'authors/{authorId}/novels');

describe('path parameters', () => {
  test('place a new model, and are filled on read but not stored', async () => {
    await novels().create({ id: 'a', author: 'ann' });
    const bound = await novels().with({ authorId: 'ann' }).create({ id: 'b' });
    expect([bound.author, bound.$meta?.path]).toEqual(['ann', context.path('authors/ann/novels/b')]);
    expect(await novels().with({ authorId: 'ann' }).find()).toMatchObject([{ author: 'ann' }, { author: 'ann' }]);
    expect((await context.raw('authors/ann/novels').getOrFail('a')).data).toEqual({ title: '', readers: [] });
  });

  test('must be bound, agree with the model, and stay as they were read', async () => {
    await expect(novels().find()).rejects.toThrow(/needs a value for \{authorId\}/);
    expect(() => novels().with({ author: 'x' })).toThrow(ModelError);
    const bobs = novels().with({ authorId: 'bob' });
    await expect(bobs.create({ author: 'ann' })).rejects.toThrow(/"ann", but the repository is bound to "bob"/);
    await expect(novels().create({ author: 'a/b' })).rejects.toThrow(EncodeError);
    const novel = await novels().create({ author: 'ann' });
    await expect(bobs.save(novel)).rejects.toThrow(ModelError);
    await expect(bobs.delete(novel)).rejects.toThrow(ModelError);
    await bobs.set('copy', novel);
    expect((await bobs.getOrFail('copy')).author).toBe('bob');
    await expect(novels().save(Object.assign(novel, { author: 'bob' }))).rejects.toThrow(/author .* has changed/);
  });
});

testLocally("a collection group's models know their parents, and save back to them", async () => {
  for (const author of ['ann', 'bob'])
    await context.db.repository(Novel).create({ id: 'same', author, title: 'grouped' });
  const group = context.db.collectionGroup(Novel);
  const [ann, bob] = await group.find({ where: { title: 'grouped' } });
  expect([ann.author, bob.author]).toEqual(['ann', 'bob']);
  await group.save(bob.$assign({ title: 'edited' }));
  expect(await group.find({ where: { id: 'authors/bob/novels/same' } })).toMatchObject([{ title: 'edited' }]);
  expect(await context.db.collectionGroup('novels').count({ where: { title: 'edited' } })).toBe(1);
  await expect(group.get('same')).rejects.toThrow(/collection group/);
});

test('populate loads every reference in one more request, and changes nothing', async () => {
  const authors = context.repository(Author, 'people');
  const anns = novels().with({ authorId: 'ann' });
  await authors.create({ id: 'ed', name: 'Ed' });
  await anns.create({ id: 'a', editor: authors.ref('ed'), readers: [authors.ref('ed'), authors.ref('gone')] });
  await anns.create({ id: 'b' });
  context.requests.length = 0;
  const [novel] = await anns.find({ where: { editor: authors.ref('ed') }, populate: ['editor', 'readers'] });
  expect(context.requests.map(({ verb }) => verb)).toEqual(['runQuery', 'batchGet']);
  expect([novel.editor?.value, novel.readers[1].value]).toEqual([expect.any(Author), null]);
  expect(novel.toJSON().readers).toEqual([{ id: 'ed', name: 'Ed' }, context.path('people/gone')]);
  expect(novel.$changes().updated).toEqual([]);
  await authors.save(novel.editor!.value!.$assign({ name: 'Edward' }));
  expect((await anns.getOrFail('a', { populate: ['editor'] })).editor?.value?.name).toBe('Edward');
});

test("JSON can point a reference only into its model's collection", async () => {
  const fromBody = (editor: string) => novels().save(plainToInstance(Novel, { author: 'ann', editor }));
  expect((await fromBody('authors/ed')).editor).toEqual(new Ref('authors/ed'));
  await expect(fromBody('admins/root')).rejects.toThrow(/editor: expected a Ref.*its model's collection/);
});

testLocally('two databases share nothing, and a reference keeps pointing into its own', async () => {
  const other = context.connect({ databaseId: 'other' });
  const [here, there] = [context.repository(Author), context.repository(Author, 'items', other)];
  const [mine] = [await here.create({ id: 'a', name: 'Here' }), await there.create({ id: 'a', name: 'There' })];
  await expect(there.save(mine.$assign({ name: 'Moved' }))).rejects.toThrow(ModelError);
  await novels().create({ id: 'n', author: 'ann', readers: [here.ref('a'), there.ref('a')] });
  const { readers } = await novels()
    .with({ authorId: 'ann' })
    .getOrFail('n', { populate: ['readers'] });
  expect(readers.map(({ value }) => value?.name)).toEqual(['Here', 'There']);
});

describe('@Discriminator', () => {
  @Discriminator('shape', () => ({ ball: Ball, rope: Rope }))
  abstract class Toy {}
  class Ball extends Toy {
    @Field() size!: number;
  }
  class Rope extends Toy {
    @Field() length!: number;
  }
  @Collection('pets', { naming: 'snake_case' })
  @Discriminator('kind', () => ({ cat: Cat, dog: Dog }))
  abstract class Pet extends Model {
    @DocumentId() id!: string;
    @Field({ optional: true }) toy?: Toy;
  }
  class Cat extends Pet {
    @Field() livesLeft: number = 9;
  }
  class Dog extends Pet {
    @Field() kind: string = 'dog';
  }

  test('the stored field picks the subclass, and a subclass sees only its own', async () => {
    const [pets, cats] = [context.repository(Pet), context.repository(Cat)];
    await pets.save(Cat.from({ id: 'c' }));
    await pets.set('d', { kind: 'dog', toy: { shape: 'ball', size: 1 } } as never);
    await cats.set('m', { livesLeft: 1 }, { merge: true });
    expect((await context.raw().getMany(['c', 'd', 'm'])).map((pet) => pet?.data)).toEqual([
      { kind: 'cat', lives_left: 9 },
      { kind: 'dog', toy: { shape: 'ball', size: 1 } },
      { kind: 'cat', lives_left: 1 },
    ]);
    const [cat, dog] = await pets.find({ orderBy: { id: 'asc' }, select: ['toy.size' as 'toy'] });
    expect([cat, dog, dog.toy]).toEqual([expect.any(Cat), expect.any(Dog), expect.any(Ball)]);
    expect([await cats.count(), await cats.get('d'), await cats.exists('d')]).toEqual([2, null, false]);
    await cats.deleteMany({ all: true });
    expect(await pets.count()).toBe(1);
  });

  test('a nested object that changes its class is replaced whole', async () => {
    await context.raw().set('d', { kind: 'dog', toy: { shape: 'ball', size: 1, unknown: 1 } });
    const dog = await context.repository(Dog).getOrFail('d');
    dog.toy = Object.assign(new Rope(), { length: 2 });
    await context.repository(Dog).save(dog);
    expect((await context.raw().getOrFail('d')).data.toy).toEqual({ shape: 'rope', length: 2 });
    await expect(context.repository(Dog).save(dog.$assign({ kind: 'cat' }))).rejects.toThrow(/must be "dog"/);
  });

  test('an unknown or missing kind is an error that lists the known ones', async () => {
    await context.raw().set('x', { kind: 'fish' });
    await context.raw().set('y', {});
    await expect(context.repository(Pet).get('x')).rejects.toThrow(/kind: expected one of "cat", "dog", found "fish"/);
    await expect(context.repository(Pet).get('y')).rejects.toThrow(DecodeError);
    await expect(context.repository(Pet).create({})).rejects.toThrow(/kind picks the subclass/);
  });
});
