import { enumOf, type EnumLike } from '../../codec/enum-codec';
import { codecOfType } from '../../codec/field-type';
import { ListCodec } from '../../codec/list-codec';
import { untypedCodec } from '../../codec/open-codec';
import type { AnyClass, Class, FieldRules, ValueCodec } from '../../codec/value-codec';
import { descriptorOf, tryGet } from '../../model/accessors';
import { codecOfClass } from '../../model/compile';
import { CLASS_TO_PLAIN, ours, PLAIN_TO_CLASS, storage } from '../../model/json/storage';
import { isDecorated, metadataOf } from '../../model/metadata';
import { isOptionalByRule, rulesOf } from '../../model/rules';
import { withRules } from './rule-keywords';
import { orNull, schemaOf, type Refer, type Schema } from './value-schema';

/** What Swagger's CLI plugin has read from a property's declaration. */
export interface Declaration {
  type?: unknown;
  enum?: EnumLike;
  isArray?: boolean;
  nullable?: boolean;
  [note: string]: unknown;
}

/** One property of a class's JSON form. */
export interface PropertySchema {
  /** Its key in JSON. */
  name: string;
  required: boolean;
  schema: Schema;
  /** `readOnly`, `default` and the like, which hold whatever its type is. */
  notes: Schema;
}

/** What the plugin takes from comments. */
const COMMENT_NOTES = ['description', 'example', 'examples', 'deprecated'];

/** The properties that a class maps or exposes. Finding them resolves no type, so it is safe while modules load. */
export function knownProperties(type: AnyClass): string[] {
  const { ids, params, fields } = metadataOf(type);
  return [...ids.keys(), ...params.keys(), ...fields.keys(), ...storage.getExposedProperties(type, CLASS_TO_PLAIN)];
}

/** Whether class-transformer lets a property into responses, and takes it from requests. */
export function accessOf(type: AnyClass, property: string): { isRead: boolean; isWritten: boolean } {
  const isExposed = !ours.has(storage.findExposeMetadata(type, property)?.options ?? {});
  const passes = (direction: number): boolean =>
    !storage.getExcludedProperties(type, direction).includes(property) &&
    (storage.getStrategy(type) !== 'excludeAll' ||
      (isExposed && storage.getExposedProperties(type, direction).includes(property)));
  return { isRead: passes(CLASS_TO_PLAIN), isWritten: passes(PLAIN_TO_CLASS) };
}

/** Describes a property. One that the application has annotated is taken to keep its type through a `@Transform`. */
export function describeProperty(
  type: AnyClass,
  property: string,
  { declaration = {}, isAnnotated }: { declaration?: Declaration; isAnnotated: boolean },
  refer: Refer,
): PropertySchema {
  const { ids, params, collection } = metadataOf(type);
  const field = codecOfClass(type).byProperty(property);
  const inPath = ids.has(property) || params.has(property);
  const initial = field?.rules?.hasDefault ? steadyDefault(type, property) : undefined;
  const rules = rulesOf(type, []).filter(({ propertyName }) => propertyName === property);
  const transforms = storage.findTransformMetadatas(type, property, CLASS_TO_PLAIN);
  const isTransformed = !isAnnotated && transforms.some(({ transformFn }) => !ours.has(transformFn));

  const hint = inPath ? codecOfHint(String) : hintOf(type, property, declaration, initial);
  const schema = isTransformed ? {} : withRules(schemaOf(field?.codec, hint, refer), rules);
  const isNullable =
    field?.rules?.explicitNull || declaration.nullable || initial === null || isOptionalByRule(type, property);

  const { isRead, isWritten } = accessOf(type, property);
  const { name, groups, since, until } = storage.findExposeMetadata(type, property)?.options ?? {};
  const alwaysShows = isRead && !groups?.length && !since && !until;
  const isFilled = field?.rules ? isRequired(field.rules) && collection?.options.strict !== false : ids.has(property);
  const isDerived = field ? field.rules?.serverTimestamp : inPath || descriptorOf(type.prototype as object, property);
  // Without a rule, Nest's `whitelist` keeps a request from setting it.
  const isServers = isDerived && rules.length === 0;
  const notes = {
    ...Object.fromEntries(Object.entries(declaration).filter(([key]) => COMMENT_NOTES.includes(key))),
    ...(isRead ? (isServers || !isWritten) && { readOnly: true } : { writeOnly: true }),
    ...(initial != null && isRead && !isTransformed && { default: initial }),
  };
  return {
    name: name || property,
    required: alwaysShows && (isFilled || params.has(property)),
    schema: isNullable ? orNull(schema) : schema,
    notes,
  };
}

function isRequired({ optional, explicitNull, serverTimestamp, hasDefault }: FieldRules): boolean {
  return !optional && !explicitNull && !serverTimestamp && !hasDefault;
}

/** A field's default, if it is null or a simple value, and not one that each instance makes anew, such as an id. */
function steadyDefault(type: AnyClass, property: string): unknown {
  const [first, second] = [0, 1].map(() => tryGet(new (type as Class)(), property));
  const isSimple = first === null || ['string', 'number', 'boolean'].includes(typeof first);
  return isSimple && first === second ? first : undefined;
}

/** A property's type as the plugin, the compiler or its default tells it. */
function hintOf(type: AnyClass, property: string, declaration: Declaration, initial: unknown): ValueCodec | undefined {
  if (declaration.enum) {
    const codec = codecOfHint(enumOf(declaration.enum));
    return declaration.isArray ? new ListCodec(codec) : codec;
  }
  const recorded = (key: string): unknown => Reflect.getMetadata(key, type.prototype as object, property);
  const declared: unknown = typeof declaration.type === 'function' ? declaration.type() : undefined;
  return [declared, recorded('design:returntype') ?? recorded('design:type'), initial?.constructor]
    .filter((hint) => typeof hint === 'function' || Array.isArray(hint))
    .map(codecOfHint)
    .find((codec) => !codec.open);
}

function codecOfHint(hint: unknown): ValueCodec {
  const isType = typeof hint === 'function' || Array.isArray(hint) || 'encode' in Object(hint);
  if (!isType) return untypedCodec;
  return codecOfType(hint, codecOfHint, (type) => (isDecorated(type) ? codecOfClass(type) : untypedCodec));
}
