import type { ClassTransformOptions, TransformFnParams, TypeHelpOptions } from 'class-transformer';
import type { AnyClass } from '../../codec/value-codec';
import { isDecorated } from '../metadata';

// class-transformer's store of what its decorators say.

export type TransformFunction = (params: TransformFnParams) => unknown;

/** The options that `@Expose`, `@Exclude` and `@Transform` take. */
export interface DecoratorOptions {
  name?: string;
  groups?: string[];
  since?: number;
  until?: number;
  toClassOnly?: boolean;
  toPlainOnly?: boolean;
}

export interface PropertyMetadata {
  target: unknown;
  propertyName: string;
  options?: DecoratorOptions;
}

export interface TransformMetadata extends PropertyMetadata {
  transformFn: TransformFunction;
}

export interface TypeMetadata {
  target: unknown;
  propertyName: string;
  reflectedType?: unknown;
  typeFunction?: (help: TypeHelpOptions) => unknown;
  options?: { discriminator?: unknown };
}

interface Storage {
  addExposeMetadata(metadata: PropertyMetadata): void;
  addExcludeMetadata(metadata: PropertyMetadata): void;
  addTransformMetadata(metadata: TransformMetadata): void;
  addTypeMetadata(metadata: TypeMetadata): void;
  clear(): void;
  findExcludeMetadata(target: unknown, property: string): PropertyMetadata | undefined;
  findExposeMetadata(target: unknown, property: string): PropertyMetadata | undefined;
  findTransformMetadatas(target: unknown, property: string, direction: number): TransformMetadata[];
  findTypeMetadata(target: unknown, property: string): TypeMetadata | undefined;
  getExposedProperties(target: unknown, direction: number): string[];
  getExcludedProperties(target: unknown, direction: number): string[];
  getStrategy(target: unknown): 'excludeAll' | 'exposeAll' | 'none';
}

export const PLAIN_TO_CLASS = 0;
export const CLASS_TO_PLAIN = 1;
export const CLASS_TO_CLASS = 2;

// The store has no public export. Loading it alone also spares start-up the rest of the library.
export const storage = (require('class-transformer/cjs/storage.js') as { defaultMetadataStorage: Storage })
  .defaultMetadataStorage;

let library: typeof import('class-transformer') | undefined;

/** The library itself, loaded when it is first needed. */
export function classTransformer(): typeof import('class-transformer') {
  return (library ??= require('class-transformer') as typeof import('class-transformer'));
}

/** How many of a class's keys are worth caching. An instance may have been given any, as by a request. */
export const MOST_KEYS = 1000;

let revision = 0;

// The store tells nobody of a change, and an `@Exclude` that is applied late must not be missed.
const CHANGES = [
  'addExposeMetadata',
  'addExcludeMetadata',
  'addTransformMetadata',
  'addTypeMetadata',
  'clear',
] as const;
for (const method of CHANGES) {
  const change = storage[method].bind(storage) as (metadata?: unknown) => void;
  storage[method] = (metadata?: unknown) => {
    revision++;
    change(metadata);
  };
}

/** Keeps what `compute` gives for each class, until any decorator of class-transformer is next applied. */
export function cachedByClass<T>(compute: (type: object) => T): (type: object) => T {
  let cache = new WeakMap<object, T>();
  let cachedAt = revision;
  return (type) => {
    if (cachedAt !== revision) [cache, cachedAt] = [new WeakMap(), revision];
    let value = cache.get(type);
    if (value === undefined) cache.set(type, (value = compute(type)));
    return value;
  };
}

/** The functions and options that this package has added, as opposed to the application's. */
export const ours = new WeakSet<object>();

/** What the application's `@Type` says of a property. */
export function ownTypeMetadata(type: unknown, property: string): TypeMetadata | undefined {
  const metadata = storage.findTypeMetadata(type, property);
  return metadata?.typeFunction && ours.has(metadata.typeFunction) ? undefined : metadata;
}

/** Whether a decorator holds under a call's groups and version. */
export function applies({ options = {} }: PropertyMetadata, { groups, version }: ClassTransformOptions): boolean {
  const { since, until } = options;
  if (version !== undefined && ((since && version < since) || (until && version >= until))) return false;
  if (!groups?.length) return !options.groups?.length;
  return !options.groups || groups.some((group) => options.groups?.includes(group));
}

/** The look-ups that class-transformer repeats for every instance and property, each of which walks the class's bases. */
const LOOK_UPS = ['findTransformMetadatas', 'getExposedProperties', 'getExcludedProperties'] as const;

// Nest's serializer calls class-transformer instead of `toJSON`. For our classes, it gets these answers from a cache.
for (const method of LOOK_UPS) {
  const lookUp = storage[method].bind(storage) as (...args: unknown[]) => unknown;
  const answersOf = cachedByClass((type) => isDecorated(type as AnyClass) && new Map<unknown, unknown[]>());
  Reflect.set(storage, method, (type: unknown, first: unknown, direction = 0) => {
    const answers = typeof type === 'function' && answersOf(type);
    if (!answers || answers.size > MOST_KEYS) return lookUp(type, first, direction);
    let byDirection = answers.get(first);
    if (!byDirection) answers.set(first, (byDirection = []));
    return (byDirection[direction] ??= lookUp(type, first, direction));
  });
}
