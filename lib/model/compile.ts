import { codecOfType, type TypeResolver } from '../codec/field-type';
import { messageOf } from '../codec/kinds';
import type { AnyClass, Class, ValueCodec } from '../codec/value-codec';
import { fieldNameProblem } from '../codec/writer';
import { ModelError } from '../errors';
import { backingProperties, descriptorOf, tryGet } from './accessors';
import { ClassCodec } from './class-codec';
import type { Field, Instance } from './field';
import { callThunk, codecOfField } from './field-codec';
import { isDecorated, metadataOf, type ClassMetadata, type FieldMetadata } from './metadata';
import { refuseAnotherCopy } from './package-copy';
import { isOptionalByRule } from './rules';
import { SubclassCodec } from './subclass-codec';
import { Tracked } from './tracking';
import { hideBackingProperty, registerTransforms } from './transformer';

/** Makes a stored name from a property name. */
export type Naming = (property: string) => string;

/** The codec of a decorated class. */
export type ObjectCodec = ClassCodec | SubclassCodec;

export const keepName: Naming = (property) => property;

const FIELD_OPTIONS = new Set(['name', 'type', 'enum', 'codec', 'ref', 'optional', 'explicitNull', 'serverTimestamp']);

/** Finished codecs, by naming and then by class. */
const compiled = new WeakMap<Naming, WeakMap<AnyClass, ObjectCodec>>();

/** A class's codec, worked out once. A faulty class, or one nested in it, throws `ModelError`. */
export function codecOfClass(type: AnyClass, naming: Naming = keepName): ObjectCodec {
  const finished = compiled.get(naming) ?? new WeakMap<AnyClass, ObjectCodec>();
  const known = finished.get(type);
  if (known) return known;
  const compilation = new Compilation(naming, finished);
  const codec = compilation.compile(type);
  compilation.finish();
  compiled.set(naming, finished);
  return codec;
}

/** Has class-transformer treat a property as its field's type asks. */
export function teachTransformer(type: AnyClass, property: string): void {
  registerTransforms(type, property, () => codecOfClass(type).byProperty(property)?.codec);
}

/** One class and all that it contains. Nothing is cached until the whole has proved sound. */
class Compilation {
  readonly #started = new Map<AnyClass, ObjectCodec>();
  readonly #classes = new Map<AnyClass, ClassCodec>();

  constructor(
    private readonly naming: Naming,
    private readonly finished: WeakMap<AnyClass, ObjectCodec>,
  ) {}

  compile(type: AnyClass): ObjectCodec {
    const known = this.finished.get(type) ?? this.#started.get(type);
    if (known) return known;
    const { discriminator } = metadataOf(type);
    if (!discriminator) return this.compileClass(type, true);
    const codec = new SubclassCodec(type);
    this.#started.set(type, codec);
    this.compileSubclasses(codec, discriminator);
    return codec;
  }

  finish(): void {
    for (const [type, codec] of this.#started) {
      if (codec instanceof SubclassCodec) codec.collectFields();
      this.finished.set(type, codec);
    }
  }

  private compileSubclasses(
    codec: SubclassCodec,
    { field, subclasses, base }: NonNullable<ClassMetadata['discriminator']>,
  ): void {
    const { type } = codec;
    const fault = (problem: string): ModelError => new ModelError(`The @Discriminator of ${type.name}: ${problem}.`);
    const isUnder = (child: AnyClass, parent: AnyClass): boolean =>
      child === parent || child?.prototype instanceof parent;
    const listed = Object.entries(callThunk(subclasses, 'subclasses'));
    const stranger = listed.find(([, subclass]) => !isUnder(subclass, base ?? type));
    if (stranger) throw fault(`"${stranger[0]}" is not a class that extends ${base?.name}`);
    if (new Set(listed.map(([, subclass]) => subclass)).size < listed.length) throw fault('a class is listed twice');
    const own = listed.filter(([, subclass]) => isUnder(subclass, type));
    if (own.length === 0) throw fault(`neither it nor a subclass is listed on ${base?.name}`);

    // The field may be declared as a property too, under either of its names.
    const declared = own
      .flatMap(([, subclass]) => [...metadataOf(subclass).fields])
      .map(([property, options]) => ({ property, stored: options.name ?? this.naming(property) }))
      .find(({ property, stored }) => stored === field || property === field);
    const { property, stored } = declared ?? { property: field, stored: field };
    const problem = typeof stored === 'string' ? fieldNameProblem(stored) : 'its field must be a name';
    if (problem) throw fault(problem);
    const classes = own.map(([value, subclass]) => {
      const classCodec = this.compileClass(subclass, false);
      classCodec.tag = { stored, value };
      return [value, classCodec] as const;
    });
    codec.setSubclasses(new Map(classes), property, stored);
  }

  private compileClass(type: AnyClass, standsAlone: boolean): ClassCodec {
    const known = this.#classes.get(type);
    if (known) return known;
    const metadata = metadataOf(type);
    const codec = new ClassCodec(type as Class, metadata);
    this.#classes.set(type, codec);
    if (standsAlone) this.#started.set(type, codec);

    const blank = construct(type as Class);
    const fields = [...metadata.fields].map(([property, options]) => {
      try {
        const descriptor = descriptorOf(blank, property);
        if (descriptor && !descriptor.writable && !descriptor.set)
          throw new ModelError('it cannot be assigned, so no document could be read; give it a setter');
        return this.compileField(type, property, options, tryGet(blank, property), descriptor?.set !== undefined);
      } catch (cause) {
        throw cause instanceof ModelError ? new ModelError(`${type.name}.${property}: ${cause.message}`) : cause;
      }
    });
    checkClass(codec, fields);
    codec.setFields(fields);
    for (const property of [...metadata.fields.keys(), ...metadata.ids.keys()]) teachTransformer(type, property);
    for (const { property } of fields.filter(({ isAccessor }) => isAccessor)) {
      for (const backing of backingProperties(construct(type as Class), property))
        if (!metadata.params.has(backing)) hideBackingProperty(type, backing);
    }
    return codec;
  }

  private compileField(
    owner: AnyClass,
    property: string,
    options: FieldMetadata,
    initial: unknown,
    isAccessor: boolean,
  ): Field {
    checkOptions(options);
    const stored = options.name ?? this.naming(property);
    const problem = typeof stored === 'string' ? fieldNameProblem(stored) : 'its stored name is not a string';
    if (problem) throw new ModelError(problem);
    const codec = codecOfField({ owner, property, options, initial }, this.resolve);
    const { explicitNull = false, serverTimestamp } = options;
    if (serverTimestamp && !codec.readsTime)
      throw new ModelError(`@ServerTimestamp needs a Date or a Timestamp, not ${codec.expected}`);
    const optional = options.optional ?? (isOptionalByRule(owner, property) || (initial === null && !codec.open));
    return {
      property,
      stored,
      codec,
      rules: { optional, explicitNull, serverTimestamp, hasDefault: initial !== undefined },
      holdsNull: codec.open === true && !optional && !explicitNull && !serverTimestamp,
      isAccessor,
      shadowsPrototype: stored in Object.prototype || property in Object.prototype,
    };
  }

  private readonly resolve: TypeResolver = (type) =>
    codecOfType(type, this.resolve, (nested) => this.compileNested(nested));

  private compileNested(type: AnyClass): ValueCodec {
    refuseAnotherCopy(type);
    if (!isDecorated(type)) {
      throw new ModelError(
        `${type.name} has no @Field, so nothing says how to store it; decorate it, or give this field a codec`,
      );
    }
    const { ids, params, hooks } = metadataOf(type);
    if (hooks.length > 0 && !(type.prototype instanceof Tracked)) {
      throw new ModelError(
        `${type.name} has hooks, but only a model's own hooks run; call ${hooks[0].method}() from one of those`,
      );
    }
    if (ids.size + params.size > 0) {
      throw new ModelError(
        `${type.name} takes properties from its own path, which a nested object lacks; use ref: () => ${type.name}`,
      );
    }
    return this.compile(type);
  }
}

function construct(type: Class): Instance {
  try {
    return new type() as Instance;
  } catch (cause) {
    throw new ModelError(`${type.name} must be constructible without arguments: ${messageOf(cause)}`, { cause });
  }
}

function checkOptions(options: FieldMetadata): void {
  const unknown = Object.keys(options).find((key) => !FIELD_OPTIONS.has(key));
  if (unknown) throw new ModelError(`unknown option \`${unknown}\``);
  if (![undefined, 'create', 'update'].includes(options.serverTimestamp))
    throw new ModelError("`on` must be 'create' or 'update'");
  const missing = (['enum', 'codec'] as const).find((key) => key in options && options[key] === undefined);
  if (missing && !(options.type ?? options.enum ?? options.codec ?? options.ref)) {
    throw new ModelError(`its \`${missing}\` is undefined; if it is imported in a cycle, move it into type: () => …`);
  }
}

function checkClass({ type, metadata, pathProperties }: ClassCodec, fields: readonly Field[]): void {
  if (metadata.ids.size > 1) throw new ModelError(`${type.name} has more than one @DocumentId; keep one.`);
  const inPath = pathProperties.find(
    (property, i) => metadata.fields.has(property) || pathProperties.indexOf(property) < i,
  );
  if (inPath)
    throw new ModelError(`${type.name}.${inPath} comes from the path, so it takes no other mapping decorator.`);
  const owners = new Map<string, string>();
  for (const { property, stored } of fields) {
    const other = owners.get(stored);
    if (other)
      throw new ModelError(
        `${type.name}.${other} and ${type.name}.${property} are both stored as "${stored}"; rename one.`,
      );
    owners.set(stored, property);
  }
}
