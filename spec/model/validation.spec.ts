import { IsDefined, IsOptional, IsString, Length, Min, ValidateBy, ValidateIf, ValidateNested } from 'class-validator';
import {
  BeforeSave,
  mapOf,
  Collection,
  DocumentId,
  Field,
  Model,
  ValidationError,
  arrayUnion,
  increment,
  recordOf,
} from 'kindling-odm';
import { failure, int, str, useCannedServer } from '../support/canned';
import { Tag } from '../support/models';

const canned = useCannedServer();

@Collection('c')
class Post extends Model {
  @DocumentId() @IsString() id!: string;
  @Field() @Length(2, 5) title!: string;
  @Field() @Min(0) likes: number = 0;
  @Field({ optional: true }) @Length(2, 5) note?: string;
  @Field({ type: () => [String] }) @Length(2, 5, { each: true }) words: string[] = [];
  @Field({ type: () => [Tag] }) tags: Tag[] = [];
  @Field({ type: () => recordOf(Tag) }) byName: Record<string, Tag> = {};
  @Field() @IsOptional() @ValidateNested() main?: Tag;
}

async function brokenPaths(promise: Promise<unknown>) {
  const error = await failure(promise);
  expect(error).toBeInstanceOf(ValidationError);
  expect(canned.lastWrite()).toBeUndefined();
  return error.issues.map(({ path }) => path);
}

const bad = { title: '' };

test('rules run on the model and on each nested class once, with or without @ValidateNested', async () => {
  const post = Post.from({ title: 'x', tags: [{ title: 'ok' }, bad], byName: { k: bad }, main: bad });
  post.tags.push({ ...bad });
  const posts = canned.db.repository(Post);
  expect(await brokenPaths(posts.save(post))).toEqual([
    'title',
    'tags[1].title',
    'tags[2].title',
    'byName.k.title',
    'main.title',
  ]);
  expect(post.id).toBeUndefined();
  expect(await brokenPaths(posts.set('a', {}))).toEqual(['title']);
});

test('an id that is yet to be made, an empty optional and a transform break no rule', async () => {
  await canned.db.repository(Post).create({ title: 'ok' });
  await canned.db.repository(Post).set('a', { title: 'ok', likes: increment(1) });
  expect(canned.requests).toHaveLength(2);
});

test('a conditional rule can insist on an optional, and an async rule is awaited', async () => {
  @Collection('c')
  class Order extends Model {
    @Field()
    @ValidateBy({ name: 'known', validator: { validate: async (value) => value !== 'nobody' } })
    buyer!: string;
    @Field({ optional: true }) @ValidateIf((order) => order.buyer === 'nobody') @IsString() reason?: string;
  }
  expect(await brokenPaths(canned.db.repository(Order).create({ buyer: 'nobody' }))).toEqual(
    expect.arrayContaining(['buyer', 'reason']),
  );
});

test('a patch or merge is checked on the fields that it names', async () => {
  const posts = canned.db.repository(Post);
  expect(await brokenPaths(posts.update('a', { likes: -1, 'main.title': '', tags: [bad] }))).toEqual([
    'likes',
    'main.title',
    'tags[0].title',
  ]);
  expect(await brokenPaths(posts.update('a', { tags: arrayUnion(bad), words: arrayUnion('x') }))).toEqual([
    'tags[0].title',
    'words',
  ]);
  expect(await brokenPaths(posts.set('a', { byName: { k: bad } }, { merge: true }))).toEqual(['byName.k.title']);
  await posts.update('a', { likes: increment(-1), note: 'fine' });
  expect(canned.lastWrite().updateMask.fieldPaths).toEqual(['note']);
});

test("'always' checks reads too, and 'never' checks nothing", async () => {
  @Collection('c', { validate: 'always' })
  class Always extends Post {}
  @Collection('c', { validate: 'never' })
  class Never extends Post {}
  canned.documents['c/a'] = { title: str('ok'), likes: int(-1) };
  expect((await canned.db.repository(Post).getOrFail('a')).likes).toBe(-1);
  expect(await failure(canned.db.repository(Always).get('a'))).toMatchObject({
    name: 'ValidationError',
    during: 'read',
  });
  expect(await canned.db.repository(Always).find({ onInvalid: 'skip' })).toEqual([]);
  await canned.db.repository(Never).create({ title: 'x' });
  expect(canned.lastWrite().update.fields.title).toEqual(str('x'));
});

test("`each` rules reach a queued arrayUnion, and a Map's patched entries", async () => {
  @Collection('c')
  class Stock extends Post {
    @Field({ type: () => mapOf(Number) }) @Min(0, { each: true }) counts = new Map<string, number>();
  }
  const stock = Stock.from({ title: 'ok' });
  stock.$transforms.set('words', arrayUnion('too long'));
  expect(await brokenPaths(canned.db.repository(Stock).save(stock))).toEqual(['words']);
  expect(await brokenPaths(canned.db.repository(Stock).update('a', { 'counts.a': -1, 'counts.b': 1 }))).toEqual([
    'counts',
  ]);
});

test('strict: false excuses no rule in a document that was read without fault', async () => {
  @Collection('c', { strict: false })
  class Loose extends Model {
    @Field({ optional: true }) @IsDefined() note?: string;
  }
  canned.documents['c/a'] = { note: str('n') };
  const loose = await canned.db.repository(Loose).getOrFail('a');
  loose.note = undefined;
  expect(await brokenPaths(canned.db.repository(Loose).save(loose))).toEqual(['note']);
});

test("a subclass with rules or hooks of its own is not saved through its base's repository", async () => {
  class Stricter extends Post {
    @Length(5) declare title: string;
  }
  class Hooked extends Post {
    @BeforeSave() hash() {}
  }
  for (const model of [Stricter.from({ title: 'ok' }), Hooked.from({ title: 'ok' })]) {
    await expect(canned.db.repository(Post).save(model)).rejects.toThrow(/own hooks and rules|not valid/);
  }
  expect(canned.requests).toEqual([]);
});
