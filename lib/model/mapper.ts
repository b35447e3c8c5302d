import { describeValue, isDataObject, valueUnder } from '../codec/kinds';
import type { Shape } from '../codec/member-path';
import { Reader, type Selection } from '../codec/reader';
import type { AnyClass, Class } from '../codec/value-codec';
import { EncodeError, ModelError } from '../errors';
import { ownField } from '../values/fields';
import { ownValue } from '../values/foreign';
import { Ref } from '../values/ref';
import { lastId, parentOf, pathOfName, splitName } from '../values/resource-path';
import type { WireDocument, WireFields } from '../values/wire';
import type { ClassCodec } from './class-codec';
import { codecOfClass, keepName, type Naming, type ObjectCodec } from './compile';
import type { Instance } from './field';
import { metadataOf, type HookName } from './metadata';
import type { CollectionOptions } from './options';
import { PathTemplate } from './path-template';
import { SubclassCodec } from './subclass-codec';
import { trackingOf } from './tracking';
import { RuleBook } from './validation/rule-book';
import type { Validator } from './validator';

const mappers = new WeakMap<AnyClass, Mapper>();

/** What `naming: 'snake_case'` makes of a property's name. */
export const snakeCase: Naming = (property) =>
  property.replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, '_').toLowerCase();

/** A model class's mapper, worked out once. */
export function mapperOf(type: AnyClass): Mapper {
  let mapper = mappers.get(type);
  if (!mapper) mappers.set(type, (mapper = new Mapper(type)));
  return mapper;
}

/** How to read a document. */
export interface ReadManner {
  selection?: Selection;
  /** The repository's own path, where `at` gave it one. */
  template?: PathTemplate;
}

/** All that is known about a model class as a whole document. */
export class Mapper implements Shape {
  readonly subject: string;
  readonly root: ObjectCodec;
  /** The classes that its documents can be. */
  readonly classes: readonly ClassCodec[];
  readonly template: PathTemplate | undefined;
  readonly options: Readonly<CollectionOptions>;
  readonly lenient: boolean;
  readonly idProperty: string | undefined;
  readonly pathProperties: readonly string[];
  readonly hasParams: boolean;
  readonly discriminator: Shape['discriminator'];
  /** Absent where no rule applies, so that such models cost nothing. */
  readonly validator: Validator | undefined;
  /** Stored names that may only hold a copy of the id. */
  readonly #idCopies: readonly string[];
  readonly #hooks: ReadonlySet<HookName>;

  constructor(readonly type: AnyClass) {
    const { collection, discriminator } = metadataOf(type);
    this.subject = type.name;
    this.options = collection?.options ?? {};
    this.template =
      collection && new PathTemplate(collection.path, (message) => new ModelError(`${type.name}: ${message}`));
    this.lenient = this.options.strict === false;
    const naming = checkedNaming(this.subject, this.options);
    const root = (this.root = codecOfClass(type, naming));
    this.classes = root instanceof SubclassCodec ? [...root.subclasses.values()] : [root];
    this.pathProperties = [...new Set(this.classes.flatMap(({ pathProperties }) => pathProperties))];
    this.hasParams = this.classes.some(({ metadata }) => metadata.params.size > 0);
    this.discriminator =
      root instanceof SubclassCodec
        ? { stored: root.marker.stored, only: discriminator?.base === type ? undefined : [...root.subclasses.keys()] }
        : undefined;
    const [id, idOptions] = this.classes.flatMap(({ metadata }) => [...metadata.ids])[0] ?? [];
    this.idProperty = id;
    const idNames = id === undefined || idOptions.stored === 'ignore' ? [] : [...new Set([id, naming(id)])];
    this.#idCopies = idNames.filter((name) => !root.byStored(name));
    this.validator = this.options.validate === 'never' ? undefined : validatorOf(root, this.options.groups);
    this.#hooks = new Set(this.classes.flatMap(({ metadata }) => metadata.hooks.map(({ name }) => name)));
    this.checkParams();
  }

  /** Whether a document is of this class, as far as the discriminator says. */
  accepts({ fields }: WireDocument): boolean {
    const only = this.discriminator?.only;
    return !only || (this.root as SubclassCodec).classOfStored(fields) !== undefined;
  }

  /** The class that a model is. */
  classOf(model: object): ClassCodec {
    const codec = this.root.classOf(model);
    if (codec) return codec;
    throw new EncodeError(
      `Cannot write ${model.constructor.name}: the @Discriminator of ${this.subject} does not list it.`,
    );
  }

  /** A new instance from plain data. Nested instances are taken as they are, unless `copiesInstances`. */
  build(data: unknown, copiesInstances = false): object {
    if (!isDataObject(data))
      throw new EncodeError(`Cannot make a ${this.subject}: expected an object, found ${describeValue(data)}.`);
    const codec = this.root.classOf(data) ?? this.refuseUnmarked();
    const adopter = { fromJson: false, ancestors: [], copiesInstances };
    const model = codec.assign(new (codec.type as Class)(), data, adopter) as Instance;
    for (const property of codec.pathProperties) {
      const value = valueUnder(data, property);
      if (value !== undefined) model[property] = ownValue(value);
    }
    return model;
  }

  /** A document as a tracked model, or a `DecodeError`. `json` is the text that it came in, if that is at hand. */
  decode(document: WireDocument, json: string | undefined, { selection, template }: ReadManner): object {
    const { name, fields = {} } = document;
    const { lenient } = this;
    const reader = new Reader(lenient, selection);
    const model = this.root.decodeFields(fields, reader) as object;
    if (!lenient) this.checkIdCopies(name, fields, reader);
    if (reader.faults.length > 0) reader.finish(this.subject, pathOfName(name));
    this.place(model, name, template);
    trackingOf(model).markLoaded(json ?? document, this.type, selection, reader.forgiven > 0);
    return model;
  }

  /** A document's fields as an instance, whatever they hold. */
  decodeLeniently(
    { fields = {} }: Pick<WireDocument, 'fields'>,
    selection: Selection | undefined,
  ): { fresh: object; faulty: boolean } {
    const reader = new Reader(true, selection);
    return { fresh: this.root.decodeFields(fields, reader) as object, faulty: reader.forgiven > 0 };
  }

  /** Fields as an instance of the first class, for a document whose discriminator names none of them. */
  decodeAsFirstClass(fields: WireFields): object {
    return this.classes[0].decodeFields(fields, new Reader(true));
  }

  /** The id and path parameters of the document with this name, by property. */
  identityOf(name: string, template: PathTemplate | undefined): Instance {
    const identity: Instance = {};
    for (const codec of this.classes) this.placeAs(codec, identity, name, template);
    return identity;
  }

  /** Fills a model's id and path parameters from its document's name. */
  place(model: object, name: string, template: PathTemplate | undefined): void {
    this.placeAs(this.classOf(model), model, name, template);
  }

  private placeAs({ metadata }: ClassCodec, model: object, name: string, template: PathTemplate | undefined): void {
    const { ids, params } = metadata;
    const options = ids.get(this.idProperty as string);
    if (options) (model as Instance)[this.idProperty as string] = options.as === 'ref' ? refTo(name) : lastId(name);
    if (params.size === 0) return;
    const values = this.paramsIn(parentOf(pathOfName(name)), template);
    for (const [property, param] of params) if (values.has(param)) (model as Instance)[property] = values.get(param);
  }

  /** The parameters' values in a collection's path. */
  paramsIn(collectionPath: string, template: PathTemplate | undefined): Map<string, string> {
    return new Map([...(this.template?.match(collectionPath) ?? []), ...(template?.match(collectionPath) ?? [])]);
  }

  /** Whether any of its classes has such a hook. */
  hasHooks(name: HookName): boolean {
    return this.#hooks.has(name);
  }

  /** Runs a model's hooks in turn, inherited ones first. There is something to wait for only if one is async. */
  runHooks(name: HookName, model: object, ...args: unknown[]): Promise<void> | undefined {
    if (!this.#hooks.has(name)) return undefined;
    const hooks = this.classOf(model).metadata.hooks.filter((hook) => hook.name === name);
    const runRest = (): Promise<void> | undefined => {
      for (let hook; (hook = hooks.shift());) {
        const result = (model as Record<string, (...args: unknown[]) => unknown>)[hook.method](...args);
        if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function')
          return Promise.resolve(result).then(runRest);
      }
      return undefined;
    };
    return runRest();
  }

  private checkIdCopies(name: string, fields: WireFields, reader: Reader): void {
    for (const stored of this.#idCopies) {
      const copy = ownField(fields, stored);
      if (copy === undefined || copy.stringValue === lastId(name) || copy.referenceValue === name) continue;
      reader.fault(
        'dataCorrupted',
        `the stored field "${stored}" differs from the document's id; use @DocumentId({ stored: 'ignore' })`,
      );
      reader.locate(reader.faults.length - 1, this.idProperty as string);
    }
  }

  private refuseUnmarked(): never {
    const { property, codec } = (this.root as SubclassCodec).marker;
    const message = `Cannot make a ${this.subject}: ${property} picks the subclass, and must be ${codec.expected}.`;
    throw new EncodeError(message, { path: property });
  }

  private checkParams(): void {
    for (const { type, metadata } of this.classes) {
      for (const [property, param] of metadata.params) {
        if (!this.template || this.template.params.includes(param)) continue;
        throw new ModelError(`${type.name}.${property}: the path "${this.template.text}" has no parameter {${param}}.`);
      }
    }
  }
}

/** Undefined if neither the class nor any nested in it has a rule that applies under `groups`. */
function validatorOf(root: ObjectCodec, groups: readonly string[] | undefined): Validator | undefined {
  const book = new RuleBook(groups);
  if (!book.hasRulesWithin(root)) return undefined;
  const { Validator } = require('./validator') as typeof import('./validator');
  return new Validator(root, book);
}

function refTo(name: string): Ref {
  return new Ref(pathOfName(name), splitName(name)?.database);
}

function checkedNaming(
  subject: string,
  { naming, validate, optimistic, strict, groups, ...unknown }: CollectionOptions,
): Naming {
  const refuse = (problem: string): never => {
    throw new ModelError(`The @Collection of ${subject}: ${problem}.`);
  };
  for (const key of Object.keys(unknown)) refuse(`unknown option \`${key}\``);
  if (![undefined, 'write', 'changed', 'always', 'never'].includes(validate))
    refuse("`validate` must be 'write', 'changed', 'always' or 'never'");
  if (groups !== undefined && !(Array.isArray(groups) && groups.every((group) => typeof group === 'string')))
    refuse("`groups` must be a list of class-validator groups, such as ['store']");
  if (naming === undefined || typeof naming === 'function') return naming ?? keepName;
  return naming === 'snake_case' ? snakeCase : refuse("`naming` must be 'snake_case' or a function");
}
