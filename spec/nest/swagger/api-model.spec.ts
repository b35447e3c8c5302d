import { randomUUID } from 'node:crypto';
import { Controller, Get } from '@nestjs/common';
import {
  ApiExtraModels,
  ApiOkResponse,
  ApiProperty,
  ApiSchema,
  DocumentBuilder,
  OmitType,
  PartialType,
  PickType,
  SwaggerModule,
} from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import { Exclude, Expose, Transform } from 'class-transformer';
import * as is from 'class-validator';
import {
  Collection,
  Discriminator,
  DocumentId,
  Double,
  ExplicitNull,
  Field,
  GeoPoint,
  Integer,
  Model,
  PathParam,
  Ref,
  ServerTimestamp,
  Timestamp,
  Vector,
  defineCodec,
  enumOf,
  mapOf,
  recordOf,
  setOf,
} from 'kindling-odm';
import { ApiModel, pageOf } from 'kindling-odm/nest';

/** The schemas of a document with a route for each type. Each `$ref` must lead somewhere, and Swagger must not warn. */
async function schemasOf(...types: any[]): Promise<Record<string, any>> {
  const controllers = types.map((type, i) => {
    @Controller(String(i))
    class Routes {
      @Get() @ApiOkResponse({ type }) get() {}
    }
    return Routes;
  });
  const complaints: unknown[] = [];
  const logger = { log() {}, warn: (text) => complaints.push(text), error: (text) => complaints.push(text) };
  const app = (await Test.createTestingModule({ controllers }).setLogger(logger).compile()).createNestApplication();
  const [text, again] = [0, 1].map(() =>
    JSON.stringify(SwaggerModule.createDocument(app, new DocumentBuilder().build()).components!.schemas),
  );
  await app.close();
  const schemas = JSON.parse(text);
  expect(JSON.parse(again)).toEqual(schemas);
  expect(complaints).toEqual([]);
  for (const [, name] of text.matchAll(/#\/components\/schemas\/(\w+)/g)) expect(schemas).toHaveProperty(name);
  return schemas;
}

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const arrayOf = (items: object) => ({ type: 'array', items });
const text = { type: 'string' };
const time = { type: 'string', format: 'date-time' };
const NULL = { type: 'object', nullable: true, enum: [null] };

async function schemaOfField(...decorators: any[]) {
  class Holder extends Model {}
  for (const decorate of decorators) decorate(Holder.prototype, 'v');
  ApiModel()(Holder);
  return (await schemasOf(Holder)).Holder.properties.v;
}

class Tag {
  @Field() label!: string;
}

enum Level {
  Low,
  High,
}

const same = defineCodec({ encode: (value) => value, decode: (value) => value });
const typed = (type) => Field({ type: () => type });

test.each<[string, unknown, object]>([
  ['Boolean', typed(Boolean), { type: 'boolean' }],
  ['Integer', typed(Integer), { type: 'integer' }],
  ['Double', typed(Double), { type: 'number' }],
  ['BigInt', typed(BigInt), { type: 'string', pattern: '^-?\\d+$' }],
  ['Date', typed(Date), time],
  ['Timestamp', typed(Timestamp), time],
  ['Buffer', typed(Buffer), { type: 'string', format: 'byte' }],
  ['URL', typed(URL), { type: 'string', format: 'uri' }],
  ['GeoPoint', typed(GeoPoint), ref('GeoPoint')],
  ['Vector', typed(Vector), arrayOf({ type: 'number' })],
  ['Ref', typed(Ref), text],
  ['a class', typed(Tag), ref('Tag')],
  ['an array', typed([Tag]), arrayOf(ref('Tag'))],
  ['a Set', typed(setOf(Date)), arrayOf(time)],
  ['a record', typed(recordOf([Tag])), { type: 'object', additionalProperties: arrayOf(ref('Tag')) }],
  ['a Map', typed(mapOf(String)), { type: 'object', additionalProperties: text }],
  ['literals', Field({ enum: ['a', 'b'] }), { type: 'string', enum: ['a', 'b'] }],
  ['an enum stored otherwise', typed(enumOf(Level, { values: { Low: 'l' } })), { type: 'number', enum: [0, 1] }],
  ['a nullable enum', ExplicitNull({ enum: ['a'] }), { type: 'string', enum: ['a', null], nullable: true }],
  ['a nullable class', ExplicitNull({ type: () => Tag }), { anyOf: [ref('Tag'), NULL] }],
  ['any value', typed(Object), {}],
  ['a codec of unknown type', typed([same]), arrayOf({})],
])('the JSON form of %s', async (_name, decorator, expected) => {
  expect(await schemaOfField(decorator)).toEqual(expected);
});

test.each<[unknown, unknown[], object]>([
  [String, [is.Length(1, 9), is.Matches(/^a/)], { type: 'string', minLength: 1, maxLength: 9, pattern: '^a' }],
  [String, [is.MinLength(3), is.IsNotEmpty(), is.IsEmail()], { type: 'string', minLength: 3, format: 'email' }],
  [String, [is.IsIn(['a']), is.IsOptional()], { type: 'string', enum: ['a', null], nullable: true }],
  [Number, [is.IsInt(), is.Min(2), is.IsPositive(), is.Max(9)], { type: 'integer', minimum: 2, maximum: 9 }],
  [Number, [is.IsPositive()], { type: 'number', minimum: 0, exclusiveMinimum: true }],
  [Number, [is.IsEnum(Level)], { type: 'number', enum: [0, 1] }],
  [
    [String],
    [is.ArrayMaxSize(3), is.IsUUID(4, { each: true })],
    { ...arrayOf({ ...text, format: 'uuid' }), maxItems: 3 },
  ],
  [[Tag], [is.ArrayNotEmpty()], { ...arrayOf(ref('Tag')), minItems: 1 }],
  [Object, [is.IsString(), is.MaxLength(2)], { type: 'string', maxLength: 2 }],
  // These do not always hold, or would refuse what the rule takes.
  [String, [is.Matches(/^a/i), is.IsUrl(), is.MinLength(1, { groups: ['new'] })], text],
  [String, [is.ValidateIf(() => false), is.MinLength(1)], text],
])('rules become keywords: %#', async (type, rules, expected) => {
  expect(await schemaOfField(typed(type), ...rules)).toEqual(expected);
});

test('says what is required, what has a default, and what only the server sets', async () => {
  @ApiModel()
  @Collection('shelves/{shelf}/books', { naming: 'snake_case' })
  class Book extends Model {
    @DocumentId() id!: string;
    @PathParam() @is.Length(1, 9) shelf!: string;
    @Field('stored_name') bookTitle!: string;
    @Field({ optional: true }) isbn?: string;
    @Field() sold = 0;
    @Field() code: string = randomUUID();
    @Field({ codec: same }) price!: number;
    @ServerTimestamp() createdAt?: Date;
  }
  expect((await schemasOf(Book)).Book).toEqual({
    type: 'object',
    required: ['id', 'shelf', 'bookTitle', 'price'],
    properties: {
      id: { ...text, readOnly: true },
      shelf: { ...text, minLength: 1, maxLength: 9 },
      bookTitle: text,
      isbn: text,
      sold: { type: 'number', default: 0 },
      code: text,
      price: { type: 'number' },
      createdAt: { ...time, readOnly: true },
    },
  });
});

test("follows class-transformer's decorators", async () => {
  @ApiModel()
  class User extends Model {
    @Field() @Exclude() hash!: string;
    @Field() @Exclude({ toPlainOnly: true }) password: string = 'secret';
    @Field() @Expose({ name: 'full_name' }) name!: string;
    @Field() @Expose({ groups: ['admin'] }) email!: string;
    @Field() @Transform(({ value }) => value.length) codes!: string;
    @Field() @Transform(({ value }) => value.trim()) @ApiProperty() city!: string;
    @Expose() get initials(): string {
      return this.name[0];
    }
  }
  expect((await schemasOf(User)).User).toEqual({
    type: 'object',
    required: ['full_name', 'codes', 'city'],
    properties: {
      password: { ...text, writeOnly: true },
      full_name: text,
      email: text,
      codes: {},
      city: text,
      initials: { ...text, readOnly: true },
    },
  });
});

test.each([
  ['the base', ['Base', 'Closed']],
  ['the subclass', ['Closed', 'Base']],
])('a subclass hides what its base shows, with %s met first', async (_name, order) => {
  @ApiModel()
  class Base extends Model {
    @Field() @Expose() name!: string;
    @Field() @ApiProperty({ example: 'x' }) note!: string;
  }
  @Exclude()
  @ApiModel()
  class Closed extends Base {
    @Field() secret!: string;
  }
  const schemas = await schemasOf(...order.map((name) => ({ Base, Closed })[name]), PartialType(Closed));
  const names = (name: string) => Object.keys(schemas[name].properties);
  expect(['Base', 'Closed', 'PartialClosed'].map(names)).toEqual([['name', 'note'], ['name'], ['name']]);
});

test("the application's own decorators add to a property, or override it", async () => {
  @ApiSchema({ name: 'Label' })
  class Named extends Tag {}
  class Extra {}
  @ApiModel()
  @ApiExtraModels(Extra)
  class Book extends Model {
    @ApiProperty({ description: 'Its tags', maxItems: 2 }) @is.ArrayMaxSize(5) @typed([Named]) tags!: Named[];
    @ApiProperty({ type: Number }) @Field({ optional: true }) sold?: bigint;
    @ApiProperty({ oneOf: [text, { type: 'number' }] }) @typed(Object) either: unknown;
    @ApiProperty({ required: false }) @typed(Date) at!: Date;
  }
  const schemas = await schemasOf(Book);
  expect(Object.keys(schemas).sort()).toEqual(['Book', 'Extra', 'Label']);
  expect(schemas.Book.required).toEqual(['tags', 'either']);
  expect(schemas.Book.properties).toEqual({
    tags: { ...arrayOf(ref('Label')), description: 'Its tags', maxItems: 2 },
    sold: { type: 'number' },
    either: { oneOf: [text, { type: 'number' }] },
    at: time,
  });
});

test('models may refer to each other, and to classes that are defined later', async () => {
  @ApiModel()
  @Collection('books')
  class Book extends Model {
    @Field({ ref: () => Author }) author!: Ref;
    @Field({ type: () => [Later] }) later!: unknown[];
  }
  class Changes extends PartialType(PickType(Book, ['later'])) {}
  @Collection('authors')
  class Author extends Model {
    @Field({ ref: () => Book }) books: Ref[] = [];
  }
  class Later {
    @Field({ type: () => recordOf(Later) }) more!: object;
  }
  const schemas = await schemasOf(Book);
  expect(schemas.Book.properties.author).toEqual({ anyOf: [text, ref('Author')] });
  expect(schemas.Author.properties.books).toEqual(arrayOf({ anyOf: [text, ref('Book')] }));
  expect(schemas.Later.properties.more.additionalProperties).toEqual(ref('Later'));
  expect((await schemasOf(Changes)).Changes).toEqual({ type: 'object', properties: { later: arrayOf(ref('Later')) } });
});

test('mapped types keep types and rules', async () => {
  @ApiModel()
  class Book extends Model {
    @DocumentId() id!: string;
    @Field() @is.MaxLength(9) @ApiProperty({ example: 'Dune' }) title!: string;
    @Field() tag!: Tag;
  }
  class NewBook extends OmitType(Book, ['id']) {}
  @ApiModel()
  class Changes extends PartialType(NewBook) {}
  const schemas = await schemasOf(NewBook, Changes);
  const properties = { title: { ...text, maxLength: 9, example: 'Dune' }, tag: ref('Tag') };
  expect(schemas.NewBook).toEqual({ type: 'object', properties, required: ['title', 'tag'] });
  expect(schemas.Changes).toEqual({ type: 'object', properties });
});

describe('under a @Discriminator', () => {
  test.each(['Pet', 'Cat'])('a class is one of its subclasses, with %s met first', async (first) => {
    @ApiModel()
    @Discriminator('kind', () => ({ cat: Cat, dog: Dog }))
    abstract class Pet extends Model {
      @Field() kind!: string;
    }
    class Cat extends Pet {
      @ApiProperty({ example: 9 }) @Field() lives!: number;
      @Field({ optional: true }) friend?: Pet;
    }
    class Dog extends Pet {}
    const schemas = await schemasOf({ Pet, Cat }[first]);
    expect(schemas.Pet).toMatchObject({
      oneOf: [ref('Cat'), ref('Dog')],
      discriminator: { propertyName: 'kind', mapping: { cat: ref('Cat').$ref, dog: ref('Dog').$ref } },
    });
    expect(schemas.Cat).toEqual({
      type: 'object',
      required: ['kind', 'lives'],
      properties: { kind: { ...text, enum: ['cat'] }, lives: { type: 'number', example: 9 }, friend: ref('Pet') },
    });
  });

  test('where JSON lacks the field that picks, it is any of them', async () => {
    @ApiModel()
    @Discriminator('kind', () => ({ cat: Cat, dog: Dog }))
    abstract class Pet extends Model {}
    class Cat extends Pet {}
    class Dog extends Pet {}
    expect((await schemasOf(Pet)).Pet).toEqual({ type: 'object', properties: {}, anyOf: [ref('Cat'), ref('Dog')] });
  });
});

test('pageOf gives one class for each kind of item', async () => {
  expect(pageOf(Tag)).toBe(pageOf(Tag));
  expect(() => pageOf(undefined as never)).toThrow(/takes a class/);
  expect(await schemasOf(pageOf(Tag))).toMatchObject({
    PageOfTag: { required: ['items'], properties: { items: arrayOf(ref('Tag')), next: text } },
    Tag: { properties: { label: text } },
  });
});

test('a DTO may hold the value classes', async () => {
  class Visit {
    @ApiProperty() at!: Timestamp;
    @ApiProperty() place!: GeoPoint;
  }
  const schemas = await schemasOf(Visit);
  expect([schemas.Timestamp, schemas.GeoPoint.required]).toEqual([time, ['latitude', 'longitude']]);
});
