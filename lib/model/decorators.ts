// Must load before any decorated class does, or the compiler's `design:type` is dropped.
import 'reflect-metadata';
import type { AnyClass } from '../codec/value-codec';
import { ModelError } from '../errors';
import { teachTransformer } from './compile';
import { recordFor, type ClassMetadata, type FieldMetadata, type HookName } from './metadata';
import type { CollectionOptions, DocumentIdOptions, FieldOptions, ServerTimestampOptions } from './options';
import { markDecorated } from './package-copy';

/** As much of a standard decorator's context as is needed here. */
interface Context {
  readonly kind: string;
  readonly name: string | symbol | undefined;
  readonly static?: boolean;
  readonly private?: boolean;
  readonly metadata?: unknown;
}

/** Works as a legacy and as a standard decorator of a class. */
export type ModelDecorator = (type: AnyClass, context?: Context) => void;

/** Works as a legacy and as a standard decorator of a property or method. */
export interface MemberDecorator {
  (prototype: object, property: string | symbol, descriptor?: unknown): void;
  (value: unknown, context: Context): void;
}

function classDecorator(record: (metadata: ClassMetadata) => void): ModelDecorator {
  return (type, context) => {
    markDecorated(type);
    record(recordFor(typeof context === 'object' ? standardKey(context) : type));
  };
}

function memberDecorator(
  record: (metadata: ClassMetadata, member: string) => void,
  isProperty = true,
): MemberDecorator {
  return (target: unknown, key: string | symbol | Context) => {
    const standard = typeof key === 'object';
    const member = standard ? key.name : key;
    if (typeof member !== 'string' || (standard ? key.static || key.private : typeof target === 'function')) {
      throw new ModelError(`${String(member)} cannot be mapped: it is static, private or named by a symbol.`);
    }
    if (standard) return void record(recordFor(standardKey(key)), member);
    const type = (target as object).constructor as AnyClass;
    markDecorated(type);
    record(recordFor(type), member);
    if (isProperty) teachTransformer(type, member);
  };
}

function standardKey({ metadata }: Context): object {
  if (metadata) return metadata as object;
  throw new ModelError('Standard decorators need decorator metadata: compile with TypeScript 5.2 or later.');
}

function fieldDecorator(added: FieldMetadata): MemberDecorator {
  const given = Object.fromEntries(
    Object.entries(added).filter(([key, value]) => value !== undefined || key === 'enum' || key === 'codec'),
  );
  return memberDecorator(({ fields }, property) => fields.set(property, { ...fields.get(property), ...given }));
}

function named<Options extends FieldOptions>(
  name: string | Options | undefined,
  options: Options | undefined,
): Partial<Options> {
  return (typeof name === 'string' ? { ...options, name } : { ...name, ...options }) as Partial<Options>;
}

/**
 * Says where a model's documents live. The path may hold parameters.
 *
 * @example
 * `@Collection('authors/{authorId}/books', { naming: 'snake_case' })`
 */
export function Collection(path: string, options: CollectionOptions = {}): ModelDecorator {
  return classDecorator((metadata) => (metadata.collection = { path, options }));
}

/** On a base class: the stored field picks the subclass. A subclass's repository sees only its own documents. */
export function Discriminator(field: string, subclasses: () => Record<string, AnyClass>): ModelDecorator {
  return classDecorator((metadata) => (metadata.discriminator = { field, subclasses }));
}

/** A stored property. Properties without a decorator are neither read nor written. */
export function Field(options?: FieldOptions): MemberDecorator;
/** A stored property with a stored name of its own. */
export function Field(name: string | undefined, options?: FieldOptions): MemberDecorator;
export function Field(name?: string | FieldOptions, options?: FieldOptions): MemberDecorator {
  return fieldDecorator(named(name, options));
}

/** A stored property that is stored as null when empty, rather than left out. Absent, it reads as null. */
export function ExplicitNull(options?: FieldOptions): MemberDecorator {
  return fieldDecorator({ ...named(options, undefined), explicitNull: true });
}

/** A time that the server fills in while it is empty. The model gets the value back. */
export function ServerTimestamp(options?: ServerTimestampOptions): MemberDecorator {
  const { on = 'create', ...rest } = named(options, undefined);
  return fieldDecorator({ ...rest, serverTimestamp: on });
}

/** The property that holds the document's id. It comes from the path, and is not stored in the body. */
export function DocumentId(options: DocumentIdOptions = {}): MemberDecorator {
  return memberDecorator(({ ids }, property) => ids.set(property, options));
}

/** A parameter of the collection's path, by default the one of the property's name. It places a new model. */
export function PathParam(name?: string): MemberDecorator {
  return memberDecorator(({ params }, property) => params.set(property, name ?? property));
}

function hookDecorator(name: HookName): MemberDecorator {
  return memberDecorator(({ hooks }, method) => hooks.push({ name, method }), false);
}

/** Runs, and is awaited, before a model is validated and written. What it changes is saved, or undone if the save fails. */
export function BeforeSave(): MemberDecorator {
  return hookDecorator('beforeSave');
}

/** Runs, and is awaited, once a model has been written and holds its id and server values. It is passed the `Changes`. */
export function AfterSave(): MemberDecorator {
  return hookDecorator('afterSave');
}

/** Runs, and is awaited, once a model has been read and populated. */
export function AfterLoad(): MemberDecorator {
  return hookDecorator('afterLoad');
}

/** Runs, and is awaited, before `delete(model)`. A delete by id has no model, and runs no hook. */
export function BeforeDelete(): MemberDecorator {
  return hookDecorator('beforeDelete');
}
