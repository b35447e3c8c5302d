import { types } from 'node:util';
import { defineCodec } from '../codec/define-codec';
import { enumOf } from '../codec/enum-codec';
import { isNamedType, type TypeResolver } from '../codec/field-type';
import { ListCodec, oneOrMany } from '../codec/list-codec';
import { untypedCodec } from '../codec/open-codec';
import { RecordCodec } from '../codec/record-codec';
import { dateCodec, refCodec } from '../codec/scalar-codecs';
import type { AnyClass, ValueCodec } from '../codec/value-codec';
import { ModelError } from '../errors';
import { parentOf } from '../values/resource-path';
import { transformerTypeOf } from './json/from-plain';
import { metadataOf, type FieldMetadata } from './metadata';
import { PathTemplate } from './path-template';

/** Where a field's type can be learnt from. */
export interface TypeClues {
  owner: AnyClass;
  property: string;
  options: FieldMetadata;
  /** What the initialiser gives, if there is one. */
  initial: unknown;
}

/** A field's codec: from its options, else class-transformer's `@Type`, else `design:type`, else none. */
export function codecOfField({ owner, property, options, initial }: TypeClues, resolve: TypeResolver): ValueCodec {
  const recorded: unknown = Reflect.getMetadata('design:type', owner.prototype as object, property);
  const design = typeof recorded === 'function' && recorded !== Object ? recorded : undefined;
  const given = (['enum', 'codec', 'ref'] as const).filter((key) => options[key] !== undefined);
  if (given.length > 1) throw new ModelError(`it has both \`${given[0]}\` and \`${given[1]}\`; keep one`);
  if (options.type !== undefined && typeof options.type !== 'function') {
    throw new ModelError('`type` must be a function that gives the type, as in type: () => [Tag]');
  }
  if (options.codec) return resolve(isNamedType(options.codec) ? options.codec : defineCodec(options.codec));

  const declared = options.type && resolve(callThunk(options.type, 'type'));
  const container = design ?? containerOf(initial);
  if (options.enum || options.ref) {
    const element = options.enum
      ? resolve(isNamedType(options.enum) ? options.enum : enumOf(options.enum))
      : refTo(options.ref as () => AnyClass);
    if (declared instanceof ListCodec) return new ListCodec(element, declared.asSet);
    if (declared instanceof RecordCodec) return new RecordCodec(element, declared.asMap);
    return declared ? element : (within(container, element) ?? (options.ref && !design ? oneOrMany(element) : element));
  }
  if (declared) {
    if (design !== Array || declared.element || declared.custom) return declared;
    throw new ModelError('the property is an array, but its type is not; write type: () => [X]');
  }

  const transformerType = transformerTypeOf(owner, property);
  if (transformerType !== undefined && transformerType !== Object) {
    const element = resolve(transformerType);
    return within(container, element) ?? (design || initial != null ? element : oneOrMany(element));
  }
  if (design) return resolve(design);
  if (options.serverTimestamp) return dateCodec;
  if (recorded === undefined && transformerType === undefined) warnOfMissingTypes(`${owner.name}.${property}`);
  return untypedCodec;
}

/** On the process, so that neither a second bundle nor a reloaded module warns again. */
const WARNED = Symbol.for('kindling-odm.warnedOfMissingTypes');

function warnOfMissingTypes(field: string): void {
  if (Reflect.has(process, WARNED)) return;
  Reflect.set(process, WARNED, true);
  process.emitWarning(
    `${field}, and perhaps other fields, have no recorded type, so any value is stored in them unchecked. ` +
      'esbuild, Vitest, tsx and standard decorators record no types. Give each field its own, as in ' +
      '@Field({ type: () => Number }), or compile with emitDecoratorMetadata. For any value, use type: () => Object.',
    { code: 'KINDLING_NO_FIELD_TYPES' },
  );
}

/** Calls an option that stands for a type, which may be the type itself by mistake. */
export function callThunk<T>(thunk: () => T, option: string): T {
  try {
    return thunk();
  } catch (cause) {
    if (!(cause instanceof TypeError || cause instanceof ReferenceError)) throw cause;
    throw new ModelError(
      `\`${option}\` must be a function that gives a defined type, as in ${option}: () => X (${cause.message})`,
      { cause },
    );
  }
}

/** A request must not point a reference into another collection, which `populate` would read with the server's rights. */
function refTo(target: () => AnyClass): ValueCodec {
  return refCodec(target, (path) => {
    const { collection } = metadataOf(target());
    return collection !== undefined && new PathTemplate(collection.path).match(parentOf(path)) !== undefined;
  });
}

function containerOf(initial: unknown): unknown {
  if (Array.isArray(initial)) return Array;
  if (types.isSet(initial)) return Set;
  return types.isMap(initial) ? Map : undefined;
}

function within(container: unknown, element: ValueCodec): ValueCodec | undefined {
  if (container === Array || container === Set) return new ListCodec(element, container === Set);
  return container === Map ? new RecordCodec(element, true) : undefined;
}
