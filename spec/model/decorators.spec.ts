import { Type } from 'class-transformer';
import { IsOptional } from 'class-validator';
import {
  BeforeSave,
  Collection,
  DecodeError,
  Discriminator,
  DocumentId,
  EncodeError,
  ExplicitNull,
  Field,
  Model,
  ModelError,
  PathParam,
  Ref,
  ServerTimestamp,
  Timestamp,
} from 'kindling-odm';
import { DATABASE, TIME, failure, int, list, map, nil, str, useCannedServer } from '../support/canned';
import { Book, Color, Status, Tag } from '../support/models';

const canned = useCannedServer();
const sent = () => canned.lastWrite().update.fields;

test('a new model is created with its defaults, explicit nulls and server timestamp, and without its id', async () => {
  const book = await canned.db.repository(Book).save(Book.from({ id: 'a', title: 'Dune', pages: 412 }));
  expect(canned.lastWrite()).toEqual({
    update: {
      name: `${DATABASE}/documents/books/a`,
      fields: {
        title: str('Dune'),
        number_of_pages: int(412),
        status: str('d'),
        tags: list(),
        scores: map({}),
        subtitle: nil,
      },
    },
    updateTransforms: [{ fieldPath: 'createdAt', setToServerValue: 'REQUEST_TIME' }],
    currentDocument: { exists: false },
  });
  expect(book.createdAt).toEqual(new Date(TIME));
  expect(book.$meta).toEqual({
    id: 'a',
    path: 'books/a',
    createTime: Timestamp.parse(TIME),
    updateTime: Timestamp.parse(TIME),
  });
});

test('an older document gets defaults and nulls, and a null optional reads as empty', async () => {
  canned.documents['books/a'] = { title: str('Dune'), isbn: nil, unknown: int(1) };
  const book = await canned.db.repository(Book).getOrFail('a');
  expect({ ...book }).toEqual({
    id: 'a',
    title: 'Dune',
    pages: 0,
    status: Status.Draft,
    tags: [],
    scores: {},
    subtitle: null,
  });
});

test('a DecodeError lists every fault', async () => {
  canned.documents['books/a'] = { number_of_pages: str('x'), shelf: map({ row_no: nil }) };
  const error = await failure(canned.db.repository(Book).get('a'));
  expect(error.issues.map(({ kind, path }) => `${kind} ${path}`)).toEqual([
    'keyNotFound title',
    'typeMismatch pages',
    'valueNotFound shelf.row',
  ]);
  expect(error.message).toMatch(/^Cannot read books\/a as Book: title: /);
});

test('a required field, and one whose default would come back, cannot be empty', async () => {
  @Collection('c')
  class Item extends Model {
    @Field() name!: string;
    @Field() size: number = 1;
    @Field() @IsOptional() note?: string;
  }
  const items = canned.db.repository(Item);
  expect(await failure(items.create({}))).toMatchObject({ name: 'EncodeError', path: 'name' });
  expect(await failure(items.create({ name: 'a', size: null as never }))).toMatchObject({
    path: 'size',
    message: expect.stringMatching(/default/),
  });
  await items.create({ name: 'a' });
  expect(sent()).toEqual({ name: str('a'), size: int(1) });
});

test('naming reaches nested classes but not keys, and a name of its own wins', async () => {
  class Address {
    @Field() zipCode!: string;
  }
  @Collection('c', { naming: 'snake_case' })
  class Snake extends Model {
    @Field() homeAddress!: Address;
    @Field() userIDValue2!: object;
    @Field('keepMe') ownName!: number;
  }
  @Collection('c', { naming: (name) => name.toUpperCase() })
  class Loud extends Model {
    @Field() homeAddress!: Address;
  }
  await canned.db.repository(Snake).create({ homeAddress: { zipCode: 'z' }, userIDValue2: { aKey: 1 }, ownName: 1 });
  expect(sent()).toEqual({
    home_address: map({ zip_code: str('z') }),
    user_id_value2: map({ aKey: int(1) }),
    keepMe: int(1),
  });
  await canned.db.repository(Loud).create({ homeAddress: { zipCode: 'z' } });
  expect(sent()).toEqual({ HOMEADDRESS: map({ ZIPCODE: str('z') }) });
});

test('decorators combine in either order, and a subclass leaves its base alone', async () => {
  @Collection('c', { naming: 'snake_case' })
  class Base extends Model {
    @Field('one') @ExplicitNull() a?: string;
    @ExplicitNull() @Field('two') b?: string;
    scratch = 'not stored';
  }
  class Child extends Base {
    @Field('three') override b?: string = undefined;
    @Field() moreData: number = 1;
  }
  await canned.db.repository(Child).create({});
  expect(sent()).toEqual({ one: nil, three: nil, more_data: int(1) });
  await canned.db.repository(Base).create({});
  expect(sent()).toEqual({ one: nil, two: nil });
  expect((await failure(canned.db.repository(Base).save(new Child()))).message).toMatch(
    /would lose its field moreData/,
  );
});

test("class-transformer's @Type gives the type of a field, or of an array's elements", async () => {
  @Collection('c')
  class Post extends Model {
    @Field() @Type(() => Tag) many!: Tag[];
    @Field() @Type(() => Tag) one!: unknown;
  }
  canned.documents['c/a'] = { many: list(map({ title: str('a') })), one: map({ title: str('b') }) };
  const { many, one } = await canned.db.repository(Post).getOrFail('a');
  expect([many[0], one]).toEqual([expect.any(Tag), expect.any(Tag)]);
});

test('two classes of one name keep their own metadata', async () => {
  const [first, second] = ['x', 'y'].map((stored) => {
    @Collection(stored)
    class A extends Model {
      @Field(stored) value: number = 1;
    }
    return A;
  });
  await canned.db.repository(first).create({});
  await canned.db.repository(second).create({});
  expect(canned.requests.map(({ body }) => body.writes[0].update.fields)).toEqual([{ x: int(1) }, { y: int(1) }]);
});

test.each([
  ['./cycle/owner', './cycle/pet'],
  ['./cycle/pet', './cycle/owner'],
])('models that refer to each other load from %s first', async (...files) => {
  await jest.isolateModulesAsync(async () => {
    const { Owner } = Object.assign({}, ...files.map((file) => require(file)));
    const owner = Owner.from({ pet: { name: 'Rex', previous: { pet: { name: 'Old' } } } });
    expect([owner.pet, owner.pet.previous, owner.pet.previous.pet].map((value) => value.constructor.name)).toEqual([
      'Pet',
      'Owner',
      'Pet',
    ]);
  });
});

test('a field may be named like a member of every object', async () => {
  @Collection('c')
  class Car extends Model {
    @Field('constructor', { optional: true }) maker?: string;
  }
  canned.documents['c/a'] = {};
  const cars = canned.db.repository(Car);
  const car = await cars.getOrFail('a');
  expect(car.maker).toBeUndefined();
  await cars.save(car.$assign({ maker: 'Lotus' }));
  expect(sent()).toEqual({ constructor: str('Lotus') });
});

describe('@DocumentId', () => {
  test('accepts a stored copy of the id, and no other value', async () => {
    canned.documents = { 'books/a': { title: str('t'), id: str('a') }, 'books/b': { title: str('t'), id: str('a') } };
    const books = canned.db.repository(Book);
    expect((await books.getOrFail('a')).id).toBe('a');
    expect(await failure(books.get('b'))).toMatchObject({ name: 'DecodeError', kind: 'dataCorrupted', path: 'id' });
  });

  test('can ignore a stored field, and be a Ref', async () => {
    @Collection('c')
    class Linked extends Model {
      @DocumentId({ as: 'ref', stored: 'ignore' }) self!: Ref<Linked>;
    }
    const links = canned.db.repository(Linked);
    canned.documents['c/a'] = { self: int(1) };
    expect((await links.getOrFail('a')).self).toEqual(links.ref('a'));
    expect((await links.create({ self: links.ref('b') })).$meta?.path).toBe('c/b');
    await expect(links.create({ self: new Ref('other/b') })).rejects.toThrow(EncodeError);
  });
});

test('an empty @ServerTimestamp inside an array is refused, and a set one is written', async () => {
  class Step {
    @ServerTimestamp() at?: Date;
  }
  @Collection('c')
  class Job extends Model {
    @Field({ type: () => [Step] }) steps!: Step[];
  }
  const jobs = canned.db.repository(Job);
  expect(await failure(jobs.create({ steps: [{}] }))).toMatchObject({ name: 'EncodeError', path: 'steps[0].at' });
  await jobs.create({ steps: [{ at: new Date(0) }] });
  expect(canned.lastWrite().updateTransforms).toBeUndefined();
});

test('strict: false leaves faulty fields empty, and a save leaves them as stored', async () => {
  @Collection('c', { strict: false })
  class Loose extends Model {
    @Field() size: number = 1;
    @Field() name!: string;
    @Field({ type: () => [Tag] }) tags!: Tag[];
  }
  canned.documents['c/a'] = { size: str('big'), tags: list(map({ title: int(1) })) };
  const loose = canned.db.repository(Loose);
  const model = await loose.getOrFail('a');
  expect({ ...model }).toEqual({ tags: [{}] });
  model.tags.push(Object.assign(new Tag(), { title: 'new' }));
  await loose.save(model);
  expect(canned.lastWrite().updateMask.fieldPaths).toEqual(['tags']);
  expect(sent()).toEqual({ tags: list(map({ title: int(1) }), map({ title: str('new') })) });
  await expect(canned.db.repository(Book).at('c').get('a')).rejects.toThrow(DecodeError);
});

describe('a faulty model is a ModelError when its repository is made', () => {
  function modelWith(decorators: Record<string, ((...args: any[]) => void)[]>, path = 'c', options = {}) {
    class Faulty extends Model {}
    for (const [property, list] of Object.entries(decorators))
      for (const decorate of list) decorate(Faulty.prototype, property);
    Collection(path, options)(Faulty);
    return Faulty;
  }
  @Discriminator('kind', () => ({ book: Book }))
  @Collection('c')
  class Unrelated extends Model {}

  @Collection('c')
  class Computed extends Model {
    @Field() get total(): number {
      return 1;
    }
  }
  class HookedPart {
    @BeforeSave() trim() {}
  }

  test.each<[RegExp, () => any]>([
    [/Computed.total: it cannot be assigned/, () => Computed],
    [/only a model's own hooks run/, () => modelWith({ a: [Field({ type: () => HookedPart })] })],
    [/Faulty.a and Faulty.b are both stored as "a"/, () => modelWith({ a: [Field()], b: [Field('a')] })],
    [/Faulty.a: .*reserved/, () => modelWith({ a: [Field('__a__')] })],
    [/more than one @DocumentId/, () => modelWith({ a: [DocumentId()], b: [DocumentId()] })],
    [/Faulty.a comes from the path/, () => modelWith({ a: [DocumentId(), Field()] })],
    [/no parameter \{a\}/, () => modelWith({ a: [PathParam()] })],
    [/Color has no @Field/, () => modelWith({ a: [Field({ type: () => Color })] })],
    [/use ref: \(\) => Book/, () => modelWith({ a: [Field({ type: () => Book })] })],
    [/array directly in an array/, () => modelWith({ a: [Field({ type: () => [[Number]] })] })],
    [/type: \(\) => X/, () => modelWith({ a: [Field({ type: Tag as never })] })],
    [/imported in a cycle/, () => modelWith({ a: [Field({ type: () => undefined as never })] })],
    [/`enum` is undefined/, () => modelWith({ a: [Field({ enum: undefined })] })],
    [/unknown option `optinal`/, () => modelWith({ a: [Field({ optinal: true } as never)] })],
    [/needs a Date or a Timestamp/, () => modelWith({ a: [ServerTimestamp({ type: () => String })] })],
    [/even number/, () => modelWith({}, 'a/b')],
    [/whole id/, () => modelWith({}, 'tenant_{id}')],
    [/`naming`/, () => modelWith({}, 'c', { naming: 'kebab' })],
    [/Add @Collection/, () => class Homeless extends Model {}],
    [/extends Model/, () => Tag],
    [/"book" is not a class that extends Unrelated/, () => Unrelated],
  ])('%s', (message, make) => {
    const model = make();
    for (let attempt = 0; attempt < 2; attempt++) {
      expect(() => canned.db.repository(model)).toThrow(ModelError);
      expect(() => canned.db.repository(model)).toThrow(message);
    }
  });
});
