import type { AnyClass } from '../codec/value-codec';
import type { CollectionOptions, DocumentIdOptions, FieldOptions } from './options';

export type HookName = 'beforeSave' | 'afterSave' | 'afterLoad' | 'beforeDelete';

export interface FieldMetadata extends FieldOptions {
  explicitNull?: boolean;
  serverTimestamp?: 'create' | 'update';
}

/** What decorators said about a class. They only record: `compile.ts` checks. */
export interface ClassMetadata {
  collection?: { path: string; options: CollectionOptions };
  discriminator?: { field: string; subclasses: () => Record<string, AnyClass>; base?: AnyClass };
  fields: Map<string, FieldMetadata>;
  ids: Map<string, DocumentIdOptions>;
  /** The path parameter of each property that has one. */
  params: Map<string, string>;
  hooks: { name: HookName; method: string }[];
}

// Node 20 lacks the symbol, and without it tsc gives standard decorators no metadata object.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

/** Keyed by constructor or, under standard decorators, by the constructor's metadata object. */
const registry = new WeakMap<object, ClassMetadata>();

function emptyMetadata(): ClassMetadata {
  return { fields: new Map(), ids: new Map(), params: new Map(), hooks: [] };
}

/** The record for a decorator to add to. */
export function recordFor(key: object): ClassMetadata {
  const record = registry.get(key) ?? emptyMetadata();
  registry.set(key, record);
  return record;
}

function ownMetadata(type: AnyClass): ClassMetadata | undefined {
  const standard = Object.hasOwn(type, METADATA) ? (Reflect.get(type, METADATA) as object) : undefined;
  return registry.get(type) ?? (standard && registry.get(standard));
}

/** A class's metadata together with what it inherits. */
export function metadataOf(type: AnyClass): ClassMetadata {
  const parent: unknown = Object.getPrototypeOf(type);
  const merged = typeof parent === 'function' ? metadataOf(parent as AnyClass) : emptyMetadata();
  const own = ownMetadata(type);
  if (!own) return merged;
  if (own.collection) {
    merged.collection = { ...own.collection, options: { ...merged.collection?.options, ...own.collection.options } };
  }
  if (own.discriminator) merged.discriminator = { ...own.discriminator, base: type };
  for (const [property, field] of own.fields) merged.fields.set(property, override(merged.fields.get(property), field));
  for (const [property, options] of own.ids) merged.ids.set(property, options);
  for (const [property, name] of own.params) merged.params.set(property, name);
  const isNew = ({ name, method }: ClassMetadata['hooks'][number]): boolean =>
    !merged.hooks.some((hook) => hook.name === name && hook.method === method);
  merged.hooks.push(...own.hooks.filter(isNew));
  return merged;
}

function override(inherited: FieldMetadata | undefined, own: FieldMetadata): FieldMetadata {
  const retyped = own.type ?? own.enum ?? own.codec ?? own.ref;
  return {
    ...inherited,
    ...(retyped && { type: undefined, enum: undefined, codec: undefined, ref: undefined }),
    ...own,
  };
}

/** Whether any decorator of ours is on the class or its ancestors. */
export function isDecorated(type: AnyClass): boolean {
  const parent: unknown = Object.getPrototypeOf(type);
  return ownMetadata(type) !== undefined || (typeof parent === 'function' && isDecorated(parent as AnyClass));
}

/** Whether a value is an instance of a decorated class. */
export function isMappedInstance(value: unknown): value is Record<string, unknown> {
  const type: unknown = typeof value === 'object' && value !== null && Object.getPrototypeOf(value)?.constructor;
  return typeof type === 'function' && isDecorated(type as AnyClass);
}
