import { IsEmpty, IsNotEmpty, IsObject, IsOptional, Length, Max, Min, ValidateBy, ValidateIf } from 'class-validator';
import {
  Collection,
  ConflictError,
  Discriminator,
  DocumentId,
  EncodeError,
  Field,
  Model,
  ModelError,
  NotFoundError,
  ValidationError,
  arrayUnion,
  deleteField,
  increment,
  recordOf,
} from 'kindling-odm';
import { failure } from '../../support/canned';
import { useDatabase } from '../../support/database';

const context = useDatabase();
const stored = async () => (await context.raw().getOrFail('a')).data;
const verbs = () => context.requests.splice(0).map(({ verb }) => verb);
const Rule = (validate: (value: any, object: any) => boolean | Promise<boolean>, each = false) =>
  ValidateBy({ name: 'rule', validator: { validate: (value, args) => validate(value, args!.object) } }, { each });

async function brokenPaths(promise: Promise<unknown>) {
  const error = await failure(promise);
  expect(error).toBeInstanceOf(ValidationError);
  return error.issues.map(({ path }) => path);
}

async function given(data: object) {
  await context.raw().set('a', data);
  verbs();
}

describe('a rule that reads another field', () => {
  let between: (() => Promise<unknown>) | undefined;
  const handleRule = jest.fn((handle: string, { id }) => handle.toLowerCase() !== id);
  beforeEach(() => void handleRule.mockClear());

  class Span {
    @Field() @Rule((from, span) => from <= span.to) from: number = 0;
    @Field() to: number = 10;
  }

  @Collection('c')
  class Table extends Model {
    @DocumentId() id!: string;
    @Field() seats: number = 4;
    @Field()
    @Rule(async (booked, table) => {
      const fits = booked <= table.seats;
      const step = between;
      between = undefined;
      await step?.();
      return fits;
    })
    booked: number = 0;
    @Field({ optional: true }) @Rule(handleRule) handle?: string;
    @Field({ optional: true }) bio?: string;
    @Field({ optional: true }) @ValidateIf((table) => table.isLarge) @IsNotEmpty() host?: string;
    @Field() @IsObject() hours: Span = new Span();
    @Field({ type: () => [Number] }) @Rule((seat, table) => seat <= table.seats, true) taken: number[] = [];
    @Field({ type: () => recordOf(Number) })
    @Rule((shares) => Object.values<number>(shares).reduce((a, b) => a + b, 0) <= 100)
    shares: Record<string, number> = {};
    get isLarge() {
      return this.seats > 6;
    }
  }
  const tables = () => context.repository(Table);

  test('is judged against what a queued transform will leave', async () => {
    await given({ seats: 5, booked: 1, hours: { from: 0, to: 10 } });
    const save = async (edit: (table: Table) => void) => {
      const table = await tables().getOrFail('a');
      edit(table);
      verbs();
      return tables().save(table);
    };
    expect(await brokenPaths(save((table) => table.$transforms.set('seats', increment(-5))))).toEqual(['booked']);
    expect(await brokenPaths(save((table) => table.$transforms.set('hours.to', increment(-11))))).toEqual([
      'hours.from',
    ]);
    await save((table) => table.$assign({ booked: 6 }).$transforms.set('seats', increment(1)));
    expect(await stored()).toMatchObject({ seats: 6, booked: 6 });
    await save((table) => table.$transforms.set('hours.from', increment(1)));
    expect(verbs()).toEqual(['commit']);
  });

  test('is judged against what is stored, not against a default', async () => {
    await given({ seats: 9 });
    await tables().update('a', { booked: 7 });
    expect(context.writes()[0].currentDocument).toEqual({ updateTime: expect.any(String) });
    expect([verbs(), await stored()]).toEqual([['batchGet', 'commit'], { seats: 9, booked: 7 }]);
    await given({ seats: 2 });
    expect(await brokenPaths(tables().update('a', { booked: 3 }))).toEqual(['booked']);
    expect(await brokenPaths(tables().set('a', { booked: 3 }, { merge: true }))).toEqual(['booked']);
    await expect(tables().update('missing', { booked: 1 })).rejects.toThrow(NotFoundError);
  });

  test('costs no read where the patch names all that its rules need', async () => {
    await given({});
    await tables().update('a', { booked: 7, seats: 8, handle: 'b', 'hours.to': 3, 'shares.a': increment(1) });
    expect(await brokenPaths(tables().update('a', { handle: 'A' }))).toEqual(['handle']);
    expect(verbs()).toEqual(['commit']);
  });

  test("does not make the patch's other rules run twice, and no rule of an unnamed field runs", async () => {
    await given({});
    await tables().update('a', { bio: 'b' });
    expect(handleRule).not.toHaveBeenCalled();
    await tables().update('a', { handle: 'h', booked: 1 });
    expect(handleRule).toHaveBeenCalledTimes(1);
  });

  test('may be a condition, a nested rule, an each rule or the rule of the map around the value', async () => {
    await given({ seats: 8, host: 'h', hours: { to: 20 }, shares: { a: 60 } });
    const bad = { host: deleteField(), 'hours.from': 21, taken: arrayUnion(9), 'shares.b': 50 };
    expect(await brokenPaths(tables().update('a', bad))).toEqual(['host', 'hours.from', 'taken', 'shares']);
    await tables().update('a', { 'hours.from': 15, taken: arrayUnion(8), 'shares.b': 40 });
    await tables().update('a', { seats: 2, host: deleteField() });
  });

  test('sees the result of a transform or a deletion in the same patch', async () => {
    await given({ seats: 6 });
    await tables().update('a', { booked: 8, seats: increment(2) });
    expect(await brokenPaths(tables().update('a', { booked: 5, seats: deleteField() as never }))).toEqual(['booked']);
  });

  test('is judged again if another writer comes between', async () => {
    await given({ seats: 9 });
    between = () => context.raw().update('a', { seats: 2 });
    expect(await brokenPaths(tables().update('a', { booked: 7 }))).toEqual(['booked']);
    between = () => context.raw().update('a', { seats: 3 });
    await tables().update('a', { booked: 2 });
    expect(await stored()).toEqual({ seats: 3, booked: 2 });
  });

  test('is judged again if another writer creates or deletes the document of a merge', async () => {
    between = () => context.raw().set('a', { seats: 1 });
    expect(await brokenPaths(tables().set('a', { booked: 3 }, { merge: true }))).toEqual(['booked']);
    between = () => context.raw().delete('a');
    await tables().set('a', { booked: 1 }, { merge: true });
    expect(await stored()).toEqual({ booked: 1 });
  });

  test('leaves a conflict to the caller who gave ifUpdateTime', async () => {
    const { updateTime } = await context.raw().set('a', { seats: 9 });
    await context.raw().update('a', { seats: 8 });
    await expect(tables().update('a', { booked: 1 }, { ifUpdateTime: updateTime })).rejects.toThrow(ConflictError);
  });

  test('is judged again in a batch, whose callback and transforms still act once', async () => {
    const callback = jest.fn(async (unit) => {
      await tables()
        .in(unit)
        .update('a', { seats: increment(1) });
      await tables().in(unit).update('a', { booked: 7 });
    });
    await given({ seats: 9 });
    between = () => context.raw().update('a', { seats: 2 });
    expect(await brokenPaths(context.db.batch(callback))).toEqual(['booked']);
    await given({ seats: 9 });
    between = () => context.raw().update('a', { seats: 6 });
    await context.db.batch(callback);
    expect([callback.mock.calls.length, await stored()]).toEqual([2, { seats: 7, booked: 7 }]);
  });

  test('does not keep a batch trying when another of its writes is at fault', async () => {
    await given({ seats: 9 });
    const batch = context.db.batch(async (unit) => {
      await tables().in(unit).update('a', { booked: 7 });
      await tables().in(unit).update('missing', { bio: 'b' });
    });
    await expect(batch).rejects.toThrow(NotFoundError);
    expect(verbs()).toEqual(['batchGet', 'commit', 'batchGet']);
  });

  test('holds among many writers at once', async () => {
    await given({ seats: 9 });
    const book = (booked: number) =>
      booked % 2
        ? tables().update('a', { booked, 'shares.n': increment(1) })
        : context.db.batch((unit) =>
            tables()
              .in(unit)
              .update('a', { booked, 'shares.n': increment(1) }),
          );
    await Promise.all([1, 2, 3, 4, 5, 6].map(book));
    expect((await stored()).shares).toEqual({ n: 6 });
  });

  test.each(['batch', 'transaction'] as const)("sees a %s's earlier writes, and not its later ones", async (kind) => {
    await given({ seats: 2, hours: { to: 1 } });
    await context.db[kind](async (unit) => {
      const queued = tables().in(unit);
      await queued.create({ id: 'b', seats: 9, host: 'h' });
      await queued.update('b', { booked: 9 });
      await Promise.all([
        queued.update('a', { seats: 7, 'hours.from': 1 }),
        queued.update('a', { booked: 7 }),
        queued.update('a', { seats: 1 }),
      ]);
    });
    expect(await stored()).toEqual({ seats: 1, booked: 7, hours: { from: 1, to: 1 } });
  });

  test('is judged against what is stored in a model that was read with select', async () => {
    await given({ seats: 9, booked: 1, bio: 'b' });
    const [table] = (await tables().find({ select: ['booked'] })) as Table[];
    expect(await brokenPaths(tables().save(table.$assign({ booked: 10 })))).toEqual(['booked']);
    between = () => context.raw().update('a', { seats: 8 });
    await tables().save(table.$assign({ booked: 7 }));
    expect([await stored(), table.toJSON()]).toEqual([
      { seats: 8, booked: 7, bio: 'b' },
      { id: 'a', booked: 7 },
    ]);

    const [other] = (await tables().find({ select: ['bio'] })) as Table[];
    verbs();
    await tables().save(other.$assign({ bio: 'c' }));
    expect([verbs(), handleRule.mock.calls]).toEqual([['commit'], []]);
  });

  test("is left out where validate: 'always' meets select", async () => {
    @Collection('c', { validate: 'always' })
    class Checked extends Table {}
    await given({ seats: 9, booked: 7 });
    expect(await context.repository(Checked).find({ select: ['booked'] })).toHaveLength(1);
  });

  test("sees the model itself for a queued transform's elements", async () => {
    const table = await tables().create({ id: 'a', seats: 6 });
    table.$transforms.set('taken', arrayUnion(7));
    expect(await brokenPaths(tables().save(table))).toEqual(['taken']);
    table.$transforms.set('taken', arrayUnion(6));
    await tables().save(table);
  });

  test('may catch errors, copy the object, or use #private members', async () => {
    const caught = (value, object) => {
      try {
        return value <= object.most;
      } catch {
        return true;
      }
    };
    @Collection('c')
    class Odd extends Model {
      #slack = 0;
      @Field() most: number = 100;
      @Field() @Rule(caught) a: number = 0;
      @Field() @Rule((value, object) => value <= { ...object }.most) b: number = 0;
      @Field() @Rule((value, object) => object.allows(value)) c: number = 0;
      allows(value: number) {
        return value - this.#slack <= this.most;
      }
    }
    await given({ most: 1 });
    expect(await brokenPaths(context.repository(Odd).update('a', { a: 2, b: 2, c: 2 }))).toEqual(['a', 'b', 'c']);
    await context.repository(Odd).update('a', { a: 1, b: 1, c: 1 });
  });
});

test("a patch through a base repository is judged by the rules of the document's own subclass", async () => {
  @Collection('c')
  @Discriminator('kind', () => ({ cat: Cat, dog: Dog }))
  class Pet extends Model {
    @Field() @Length(1, 5) name: string = 'x';
  }
  class Cat extends Pet {
    @Field() @Max(9) lives: number = 9;
  }
  class Dog extends Pet {
    @Field() @Max(1) lives: number = 1;
  }
  await given({ kind: 'dog' });
  await context.repository(Pet).update('a', { name: 'Rex' });
  expect(verbs()).toEqual(['commit']);
  expect(await brokenPaths(context.repository(Pet).update('a', { lives: 2 } as never))).toEqual(['lives']);
});

describe("validate: 'changed'", () => {
  const isFree = async (handle: string) => (await context.raw().count({ where: { handle } })) === 0;
  class Address {
    @Field() @Length(5) zip!: string;
    @Field() @Length(1) city!: string;
  }
  @Collection('c', { validate: 'changed' })
  class User extends Model {
    @DocumentId() id!: string;
    @Field() @Rule(isFree) handle!: string;
    @Field() @Length(0, 5) bio: string = '';
    @Field({ optional: true }) address?: Address;
    @Field({ type: () => recordOf(Address) }) others: Record<string, Address> = {};
    @IsOptional() @Length(8) password?: string;
  }
  const users = () => context.repository(User);

  test('runs all rules for a new model, and those of changed fields for a loaded one', async () => {
    const user = await users().create({ id: 'a', handle: 'ann' });
    await users().save(user.$assign({ bio: 'hi' }));
    await users().modify('a', (loaded) => (loaded.bio = 'ho'));
    expect(await brokenPaths(users().create({ handle: 'ann' }))).toEqual(['handle']);
    expect(await brokenPaths(users().set('b', user))).toEqual(['handle']);
    await users().create({ handle: 'bo' });
    Object.assign(user, { handle: 'bo', bio: 5, password: 'short' });
    expect(await brokenPaths(users().save(user))).toEqual(['handle', 'bio', 'password']);
  });

  test('leaves alone old faults beside an edit, in nested objects too', async () => {
    const old = { zip: '1', city: 'c' };
    await given({ handle: 'ann', bio: 'far too long', address: old, others: { x: old, y: old } });
    const user = await users().getOrFail('a');
    [user.address!.city, user.others.x.city] = ['d', 'd'];
    await users().save(user);
    [user.address!.city, user.others.y.zip] = ['', '2'];
    expect(await brokenPaths(users().save(user))).toEqual(['address.city', 'others.y.zip']);
  });
});

describe('groups', () => {
  class Review {
    @Field() @Min(1, { groups: ['submit'] }) @Max(5, { groups: ['store'] }) stars!: number;
  }
  @Collection('c', { groups: ['store'] })
  class Entry extends Model {
    @Field() @Length(1, 5) title!: string;
    @Field({ optional: true }) @IsEmpty({ groups: ['submit'] }) verdict?: string;
    @Field() @IsOptional({ groups: ['submit'] }) @IsNotEmpty({ groups: ['store'] }) owner!: string;
    @Field({ optional: true }) review?: Review;
  }

  test("pick the rules of saves, sets and patches, nested classes' too; rules without a group always run", async () => {
    const entries = context.repository(Entry);
    const good = { title: 'ok', verdict: 'fine', owner: 'me', review: { stars: 0 } };
    await entries.create(good);
    await entries.set('a', good);
    await entries.update('a', good);
    expect(await brokenPaths(entries.create({ title: '', review: { stars: 6 } }))).toEqual([
      'title',
      'owner',
      'review.stars',
    ]);
  });

  test('are all run without the option, none with an empty list, and must be a list', async () => {
    const withGroups = (groups) => {
      @Collection('c', { groups })
      class Other extends Entry {}
      return context.repository(Other);
    };
    const data = { title: 'ok', verdict: 'v', review: { stars: 6 } };
    expect(await brokenPaths(withGroups(undefined).create(data))).toEqual(['verdict', 'review.stars']);
    await withGroups([]).create(data);
    expect(() => withGroups('store')).toThrow(ModelError);
  });
});

test('rules do not follow a chain or an array past what a document can hold', async () => {
  const rule = jest.fn(() => true);
  class Link {
    @Field({ type: () => Link, optional: true }) @Rule(rule) next?: Link;
  }
  @Collection('c')
  class Chain extends Model {
    @Field({ optional: true }) first?: Link;
    @Field({ type: () => [Boolean] }) @Rule(rule, true) flags: boolean[] = [];
  }
  let first = new Link();
  for (let i = 0; i < 10_000; i++) first = Object.assign(new Link(), { next: first });
  const model = Object.assign(new Chain(), { first, flags: new Array(1_100_000).fill(true) });
  await expect(context.repository(Chain).save(model)).rejects.toThrow(EncodeError);
  expect(rule.mock.calls.length).toBeLessThan(30);
});
