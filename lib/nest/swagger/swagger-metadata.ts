import 'reflect-metadata';
import type { AnyClass } from '../../codec/value-codec';
import type { Declaration } from './property-schema';
import type { Schema } from './value-schema';

// How @nestjs/swagger is told about a class. It reads everything from metadata, so it is never loaded here.

const PROPERTY = 'swagger/apiModelProperties';
const PROPERTY_LIST = 'swagger/apiModelPropertiesArray';
const EXTRA_MODELS = 'swagger/apiExtraModels';
const EXTENSION = 'swagger/apiExtension';
const SCHEMA_OPTIONS = 'swagger/apiSchema';
/** The static method that the CLI plugin adds to classes. */
const FACTORY = '_OPENAPI_METADATA_FACTORY';

/** The options of an `@ApiProperty`, as Swagger keeps them. */
export type PropertyOptions = Record<string, unknown>;

type Factory = () => Record<string, Declaration>;

/** The `$ref` to a class's schema. */
export function refTo(type: AnyClass): Schema & { $ref: string } {
  return { $ref: `#/components/schemas/${schemaNameOf(type)}` };
}

export function schemaNameOf(type: AnyClass): string {
  const options = Reflect.getOwnMetadata(SCHEMA_OPTIONS, type) as { name?: string }[] | undefined;
  return options?.at(-1)?.name ?? type.name;
}

/** A class's `@ApiProperty`s. */
export function propertiesOf({ prototype }: AnyClass, withInherited: boolean): [string, PropertyOptions][] {
  const listed = (Reflect.getMetadata(PROPERTY_LIST, prototype) ?? []) as string[];
  return listed
    .map((entry) => entry.slice(1))
    .filter((property) => withInherited || Reflect.hasOwnMetadata(PROPERTY, prototype, property))
    .map((property) => [property, Reflect.getMetadata(PROPERTY, prototype, property) as PropertyOptions]);
}

/** Replaces all of a class's `@ApiProperty`s. */
export function setProperties({ prototype }: AnyClass, properties: Record<string, PropertyOptions>): void {
  const listed = Object.keys(properties).map((property) => `:${property}`);
  Reflect.defineMetadata(PROPERTY_LIST, listed, prototype);
  for (const [property, options] of Object.entries(properties))
    Reflect.defineMetadata(PROPERTY, { ...options }, prototype, property);
}

/** Sets keywords of a class's own schema. Undefined takes one away. */
export function setKeywords(type: AnyClass, keywords: Schema): void {
  Reflect.defineMetadata(EXTENSION, { ...Reflect.getMetadata(EXTENSION, type), ...keywords }, type);
}

/**
 * Has Swagger ask `properties` whenever it reads a class. Returns what gives the plugin's own findings, which SWC
 * builds assign only at start-up.
 */
export function takeOverFactory(
  type: AnyClass,
  properties: () => Record<string, PropertyOptions>,
): () => Factory | undefined {
  let ofPlugin = Object.getOwnPropertyDescriptor(type, FACTORY)?.value as Factory | undefined;
  Object.defineProperty(type, FACTORY, {
    configurable: true,
    get: () => properties,
    set(this: AnyClass, factory: Factory) {
      if (this === type) ofPlugin = factory;
      else Object.defineProperty(this, FACTORY, { value: factory, writable: true, configurable: true });
    },
  });
  return () => ofPlugin;
}

/** The classes that are being added to a document. Swagger itself would follow a circle of extra models for ever. */
let added: Set<AnyClass> | undefined;

/** As `@ApiExtraModels`, but `models` is asked only as a document is made, when every class is defined. */
export function addModelsLazily(type: AnyClass, models: () => Iterable<AnyClass>): void {
  const given = [...((Reflect.getMetadata(EXTRA_MODELS, type) ?? []) as AnyClass[])];
  const forEach = (add: (model: AnyClass) => void): void => {
    const outer = added;
    const seen = (added ??= new Set()).add(type);
    try {
      for (const model of [...given, ...models()]) {
        if (seen.has(model)) continue;
        seen.add(model);
        add(model);
      }
    } finally {
      added = outer;
    }
  };
  Reflect.defineMetadata(EXTRA_MODELS, Object.assign([...given], { forEach }), type);
}

/**
 * A lazy `type` for a property, which Swagger calls as a method of the property's options. `complete` fills in those
 * options, and gives the type, or undefined for a schema that has none.
 */
export function lazyType(complete: (options: PropertyOptions) => unknown): () => unknown {
  function type(this: PropertyOptions): unknown {
    const result = complete(this);
    // Swagger insists on a type, but copies into the schema only what is enumerable.
    if (result === undefined) Object.defineProperty(this, 'type', { enumerable: false });
    return result ?? 'object';
  }
  // It knows a lazy type from a class by this name, which a minifier would change.
  return Object.defineProperty(type, 'name', { value: 'type' });
}

/** What a property's `type` stands for. */
export function resolveType(type: unknown): unknown {
  return typeof type === 'function' && type.name === 'type' ? type() : type;
}
