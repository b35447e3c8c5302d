import type { AnyClass } from '../../codec/value-codec';
import { descriptorOf } from '../../model/accessors';
import { codecOfClass } from '../../model/compile';
import { isDecorated, metadataOf } from '../../model/metadata';
import { SubclassCodec } from '../../model/subclass-codec';
import { accessOf, describeProperty, knownProperties, type Declaration, type PropertySchema } from './property-schema';
import {
  addModelsLazily,
  lazyType,
  propertiesOf,
  refTo,
  resolveType,
  setKeywords,
  setProperties,
  takeOverFactory,
  type PropertyOptions,
} from './swagger-metadata';
import type { Refer, Schema } from './value-schema';

const described = new WeakMap<AnyClass, DescribedClass>();
/** For each of our lazy types, the type that the application's `@ApiProperty` gave, if any. */
const givenTypes = new WeakMap<object, unknown>();
const COMBINATORS = ['oneOf', 'anyOf', 'allOf'];

/** Has Swagger describe a class by its JSON form. */
export function describeClass(type: AnyClass): DescribedClass {
  let known = described.get(type);
  if (!known) described.set(type, (known = new DescribedClass(type)));
  return known;
}

/**
 * Answers Swagger's questions about one class. Mapped types such as `PartialType` ask for its properties while modules
 * still load, so no field's type is resolved until a document is made.
 */
class DescribedClass {
  readonly #parent: DescribedClass | undefined;
  /** The application's `@ApiProperty`s. */
  readonly #annotations: Map<string, { options: PropertyOptions; givenType: unknown }>;
  readonly #pluginFactory: () => (() => Record<string, Declaration>) | undefined;
  /** Swagger gives a subclass all that its bases answer, so they keep quiet about what it hides. */
  readonly #hiddenBelow = new Set<string>();

  constructor(private readonly type: AnyClass) {
    const parent = Object.getPrototypeOf(type) as AnyClass;
    this.#parent = isDecorated(parent) ? describeClass(parent) : undefined;
    this.#pluginFactory = takeOverFactory(type, () => this.answer());
    this.#annotations = new Map(this.#parent && this.#parent.#annotations);
    for (const [property, options] of propertiesOf(type, !this.#parent))
      this.#annotations.set(property, { options, givenType: this.givenTypeOf(property, options.type) });
    // A mapped type would read this list before a later class decorator has had its say.
    setProperties(type, {});
    addModelsLazily(type, () => this.dependencies());
  }

  /** Without a type, `@ApiProperty` takes a base's, the compiler's, or the plugin's, which is a new function each time. */
  private givenTypeOf(property: string, type: unknown): unknown {
    if (givenTypes.has(type as object)) return givenTypes.get(type as object);
    const isInferred =
      type === Reflect.getMetadata('design:type', this.type.prototype as object, property) ||
      String(type) === String(this.declarations()[property]?.type);
    return isInferred ? undefined : type;
  }

  private isAnnotated(property: string): boolean {
    return this.#annotations.has(property);
  }

  private declarations(): Record<string, Declaration> {
    return { ...this.#parent?.declarations(), ...this.#pluginFactory()?.() };
  }

  /** `@ApiHideProperty` does nothing but keep the plugin from listing a property. The plugin lists no accessors. */
  private isHiddenFromPlugin(property: string): boolean {
    if (this.#parent && knownProperties(this.#parent.type).includes(property))
      return this.#parent.isHiddenFromPlugin(property);
    const listed = this.#pluginFactory()?.();
    return listed !== undefined && !(property in listed) && !descriptorOf(this.type.prototype as object, property);
  }

  /** The properties that the schema has, and those that it must not. */
  private properties(): { shown: string[]; hidden: string[] } {
    const { type } = this;
    const { fields } = metadataOf(type);
    const isShown = (property: string): boolean => {
      const { isRead, isWritten } = accessOf(type, property);
      if (this.isAnnotated(property)) return isRead || isWritten;
      return (isRead || (isWritten && fields.has(property))) && !this.isHiddenFromPlugin(property);
    };
    const declared = Object.keys(this.declarations());
    const all = [...new Set([...knownProperties(type), ...declared, ...this.#annotations.keys()])];
    return { shown: all.filter(isShown), hidden: all.filter((property) => !isShown(property)) };
  }

  private answer(): Record<string, PropertyOptions> {
    const { shown, hidden } = this.properties();
    for (let base = this.#parent; base; base = base.#parent)
      for (const property of hidden) base.#hiddenBelow.add(property);
    const [known, declarations] = [knownProperties(this.type), this.declarations()];
    const own: Record<string, PropertyOptions> = {};
    for (const property of shown) {
      const options = known.includes(property) ? this.optionsOf(property) : this.#annotations.get(property)?.options;
      if (options) own[property] = options;
    }
    setProperties(this.type, own);
    // A property that is neither mapped nor exposed is left as the plugin and the application describe it.
    const answerOf = (property: string): PropertyOptions =>
      known.includes(property) ? own[property] : { ...declarations[property], ...own[property] };
    const answered = shown.filter((property) => !this.#hiddenBelow.has(property));
    return Object.fromEntries(answered.map((property) => [property, answerOf(property)]));
  }

  private optionsOf(property: string): PropertyOptions {
    const { options: annotation = {}, givenType: given } = this.#annotations.get(property) ?? {};
    const type = lazyType((options) => {
      const classes = new Map<unknown, AnyClass>();
      const { name, required, schema, notes } = this.describe(property, (nested) => {
        classes.set(refTo(nested).$ref, nested);
        return refer(nested);
      });
      const isGiven = given !== undefined || COMBINATORS.some((key) => key in annotation);
      const { type: simpleType, $ref, ...keywords } = isGiven ? ({} as Schema) : schema;
      for (const [key, value] of Object.entries({ required, ...keywords, ...notes })) options[key] ??= value;
      if (name !== property) options.name ??= name;
      if (isGiven) return resolveType(given);
      // Given a class, Swagger adds its schema also for a mapped type, which has none of this class's extra models.
      const element = classes.get(schema.items?.$ref);
      return element ? [element] : (classes.get($ref) ?? simpleType);
    });
    givenTypes.set(type, given);
    return { ...annotation, type };
  }

  private describe(property: string, refer: Refer): PropertySchema {
    const clues = { declaration: this.declarations()[property], isAnnotated: this.isAnnotated(property) };
    return describeProperty(this.type, property, clues, refer);
  }

  /** The classes that the schema refers to. */
  private dependencies(): AnyClass[] {
    const found = this.describeSubclasses();
    const known = knownProperties(this.type);
    for (const property of this.properties().shown) {
      if (known.includes(property) && this.#annotations.get(property)?.givenType === undefined)
        this.describe(property, (nested) => (found.push(nested), refer(nested)));
    }
    return found;
  }

  /** Under a `@Discriminator`, an abstract class is one of its subclasses. Returns those. */
  private describeSubclasses(): AnyClass[] {
    const codec = codecOfClass(this.type);
    if (!(codec instanceof SubclassCodec)) return [];
    const listed = [...codec.subclasses].map(([value, { type }]) => ({ value, type, schema: refer(type) }));
    const types = listed.map(({ type }) => type as AnyClass);
    const schemas = listed.map(({ schema }) => schema);
    const { property } = codec.marker;
    const marks = (type: AnyClass): boolean =>
      describeClass(type).properties().shown.includes(property) &&
      describeClass(type).describe(property, refer).required &&
      !types.some((other) => other.prototype instanceof type);

    setKeywords(this.type, { oneOf: undefined, anyOf: undefined, discriminator: undefined });
    if (types.includes(this.type)) return types;
    if (!types.every(marks)) setKeywords(this.type, { anyOf: schemas });
    else {
      const propertyName = describeClass(types[0]).describe(property, refer).name;
      const mapping = Object.fromEntries(listed.map(({ value, schema }) => [value, schema.$ref]));
      setKeywords(this.type, { oneOf: schemas, discriminator: { propertyName, mapping } });
    }
    return types;
  }
}

/** The `$ref` to a class, which from now on is described too, if it is a decorated one. */
export function refer(type: AnyClass): Schema {
  if (isDecorated(type)) describeClass(type);
  return refTo(type);
}
