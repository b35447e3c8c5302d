import { isNull } from '../codec/kinds';
import { NULL_VALUE } from '../codec/open-codec';
import { Reader } from '../codec/reader';
import { addTransform, encodeOrTransform, SERVER_TIME } from '../codec/transform-encoder';
import { encodeBare, encodesTo } from '../codec/untouched';
import type { Class, FieldRules, Member } from '../codec/value-codec';
import { UNWRITABLE, Writer } from '../codec/writer';
import { EncodeError } from '../errors';
import { ownField } from '../values/fields';
import { sameValue } from '../values/ordering';
import { isTransform } from '../values/transforms';
import type { WireFields, WireValue } from '../values/wire';
import { tryGet } from './accessors';
import { isMappedInstance } from './metadata';

/** A stored property of a class. */
export interface Field extends Member {
  readonly rules: FieldRules;
  /** Null is a value like any other, not a way to be empty: the field has no type and is not optional. */
  readonly holdsNull: boolean;
  /** It is a getter and a setter. */
  readonly isAccessor: boolean;
  /** Its stored name is also a member of every object, such as `constructor`. */
  readonly shadowsPrototype: boolean;
}

export type Instance = Record<string, unknown>;

/** What instances were given, in stored form, for the fields that their documents lack. */
const standIns = new WeakMap<object, Map<string, WireValue | undefined>>();

/** What accessors gave back, in stored form, for the stored values that their setters changed. */
const readings = new WeakMap<object, Map<string, { stored: WireValue; seen: WireValue }>>();

const comparingWriter = new Writer({ purpose: 'save', database: '', subject: '' });

export function storedValue(fields: WireFields | undefined, field: Field): WireValue | undefined {
  return field.shadowsPrototype ? ownField(fields, field.stored) : fields?.[field.stored];
}

export function mayBeEmpty({ optional, explicitNull, serverTimestamp }: FieldRules): boolean {
  return optional || explicitNull || serverTimestamp !== undefined;
}

/** Fills a field that the document lacks or holds null for. The instance already has the field's default. */
export function decodeEmpty(instance: Instance, field: Field, wire: WireValue | undefined, reader: Reader): void {
  const { property, rules } = field;
  if (wire === undefined || !rules.explicitNull) reader.losses++;
  if (rules.hasDefault && (wire === undefined || !mayBeEmpty(rules))) {
    noteDefault(instance, field);
  } else if (rules.explicitNull) {
    instance[property] = null;
    if (wire === undefined) noteStandIn(instance, property, NULL_VALUE);
  } else if (mayBeEmpty(rules)) {
    if (instance[property] !== null) instance[property] = undefined;
  } else if (wire === undefined) {
    reader.fault(
      'keyNotFound',
      `the required field "${field.stored}" is missing; make it optional or give it a default`,
    );
  } else {
    reader.fault('valueNotFound', `expected ${field.codec.expected}, found null; make it optional or @ExplicitNull`);
  }
}

function storedFormOf(instance: Instance, { property, codec }: Member): WireValue | undefined {
  return instance[property] === null ? NULL_VALUE : encodeBare(codec, instance[property], comparingWriter);
}

/** Whether a field still holds what `wire` was made from, though its codec may never encode it alike twice. */
function isStoredAs(instance: Instance, { property, codec }: Member, wire: WireValue | undefined): boolean {
  if (wire === undefined) return false;
  return instance[property] == null ? isNull(wire) : encodesTo(codec, instance[property], wire, comparingWriter);
}

/** Within a default that is an instance, its own class's defaults stand in too: they need not be stored to be read. */
function noteDefault(instance: Instance, field: Member): void {
  noteStandIn(instance, field.property, storedFormOf(instance, field));
  const { members } = field.codec;
  const nested = instance[field.property];
  if (!members?.declared || members.marker || !isMappedInstance(nested)) return;
  const blank = new (nested.constructor as Class<Instance>)();
  for (const inner of members.declared) {
    if (inner.rules?.hasDefault && isStoredAs(nested, inner, storedFormOf(blank, inner))) noteDefault(nested, inner);
  }
}

function noteStandIn(instance: object, property: string, wire: WireValue | undefined): void {
  const known = standIns.get(instance);
  if (known) known.set(property, wire);
  else standIns.set(instance, new Map([[property, wire]]));
}

/** After reading: notes what an accessor gives, where a setter or getter makes that differ from what is stored. */
export function noteAccessor(instance: Instance, field: Field, stored: WireValue | undefined): void {
  const { property } = field;
  const isEmpty = tryGet(instance, property) == null;
  if (stored === undefined || isNull(stored))
    return isEmpty ? undefined : noteStandIn(instance, property, storedFormOf(instance, field));
  if (!isEmpty && isStoredAs(instance, field, stored)) return;
  const seen = isEmpty ? NULL_VALUE : storedFormOf(instance, field);
  if (seen) readings.set(instance, (readings.get(instance) ?? new Map()).set(property, { stored, seen }));
}

/** Gives `to` what is known of how a field of `from` was read. */
export function copyNotes(from: object, to: object, property: string): void {
  const known = standIns.get(from);
  if (known?.has(property)) noteStandIn(to, property, known.get(property));
  else standIns.get(to)?.delete(property);
  const reading = readings.get(from)?.get(property);
  if (reading) readings.set(to, (readings.get(to) ?? new Map()).set(property, reading));
  else readings.get(to)?.delete(property);
}

/** Gives `to` a field's value in `from`, and with it whether that value only stands in for a missing one. */
export function copyField(from: Instance, to: Instance, property: string): void {
  to[property] = from[property];
  copyNotes(from, to, property);
}

/** A field's stored form. `stored` is the map that the instance was read from or last written as, if any. */
export function encodeField(
  instance: Instance,
  field: Field,
  writer: Writer,
  stored: WireFields | undefined,
): WireValue | undefined {
  const value = instance[field.property];
  const before = storedValue(stored, field);
  const reading = field.isAccessor ? readings.get(instance)?.get(field.property) : undefined;
  // A copy, too, gets what was stored, so that a setter that hashes or escapes does not act on it once more.
  const isAsRead = reading && (stored === undefined || sameValue(reading.stored, before));
  if (isAsRead && isStoredAs(instance, field, reading.seen)) return reading.stored;
  if (value === undefined || (value === null && !field.holdsNull)) return encodeEmpty(instance, field, writer, stored);

  const refreshes = field.rules.serverTimestamp === 'update' && writer.arrays === 0;
  const { purpose } = writer.options;
  if (refreshes && (purpose === 'whole' || purpose === 'patch') && !isTransform(value)) return stamp(writer, undefined);
  const transforms = writer.transforms.length;
  const { room } = writer;
  const wire = encodeOrTransform(field.codec, value, writer, before);
  if (stored === undefined) return wire;
  if (refreshes && sameValue(wire, before)) touch(writer);
  if (before !== undefined && (!isNull(before) || field.holdsNull || mayBeEmpty(field.rules))) return wire;

  const known = standIns.get(instance);
  if (!known?.has(field.property)) return wire;
  const standIn = known.get(field.property);
  if (sameValue(standIn, wire) || isStoredAs(instance, field, standIn)) {
    writer.transforms.length = transforms;
    return before;
  }
  if (!standIns.has(value as object)) return wire;
  // Of an edited default, only the edits are stored, so that another writer's edits of it stay.
  const { touches } = writer;
  const touched = touches.length;
  writer.room = Math.max(writer.room, room);
  const edits = encodeDefault(field, value, writer);
  touches.length = touched;
  return edits;
}

/** In a patch, a nested object writes what it names: no defaults and no explicit nulls. */
export function encodeNamed(value: unknown, field: Field, writer: Writer): WireValue | undefined {
  const { rules } = field;
  if (value === null && rules.explicitNull) return NULL_VALUE;
  if (value === undefined && rules.serverTimestamp === 'update') return stamp(writer, undefined);
  if (value === undefined && (mayBeEmpty(rules) || rules.hasDefault)) return undefined;
  if (value === undefined)
    writer.fail('the field is required, and this object replaces the stored one; give it, or use a dotted path');
  return value === null && mayBeEmpty(rules) ? undefined : encodeOrTransform(field.codec, value, writer);
}

/** `encodeField`, where a field that cannot be encoded becomes {@link UNWRITABLE} instead of an error. */
export function encodeTolerantly(
  instance: Instance,
  field: Field,
  writer: Writer,
  stored: WireFields | undefined,
): WireValue | undefined {
  const { arrays, entryDepth, room } = writer;
  const [steps, storedSteps] = [writer.steps.length, writer.storedPath.length];
  try {
    return encodeField(instance, field, writer, stored);
  } catch (error) {
    if (!(error instanceof EncodeError) || (writer.overflowed && steps > 1)) throw error;
    Object.assign(writer, { arrays, entryDepth, room: Math.max(room, writer.room), overflowed: false });
    writer.steps.length = steps;
    writer.storedPath.length = storedSteps;
    return UNWRITABLE;
  }
}

/** A default that is not stored, less what its own class would give it back. */
export function encodeDefault({ codec }: Member, value: unknown, writer: Writer): WireValue | undefined {
  return codec.encode(value, writer, standIns.has(value as object) ? { mapValue: {} } : undefined);
}

function encodeEmpty(
  instance: Instance,
  field: Field,
  writer: Writer,
  stored: WireFields | undefined,
): WireValue | undefined {
  const { rules } = field;
  const before = storedValue(stored, field);
  if (stored !== undefined && wasEmpty(instance, field, before, writer)) {
    if (rules.serverTimestamp === 'update' && writer.arrays === 0) touch(writer);
    return before;
  }
  if (rules.serverTimestamp) return writer.options.purpose === 'operand' ? undefined : stamp(writer, before);
  if (rules.explicitNull) {
    if (instance[field.property] === undefined) writer.nulled.push([instance, field.property]);
    return NULL_VALUE;
  }
  if (rules.optional) return undefined;
  // Nest's `whitelist` deletes every property without a rule from a new model, defaults included.
  if (stored === undefined && rules.hasDefault && !(field.property in instance)) {
    instance[field.property] = new (instance.constructor as Class<Instance>)()[field.property];
    return encodeField(instance, field, writer, stored);
  }
  if (writer.options.tolerant) return undefined;
  const remedy = rules.hasDefault ? 'it would read back as its default; set it' : 'set it';
  return writer.fail(
    `the field is required, but is ${String(instance[field.property])}; ${remedy}, or make it optional`,
  );
}

/** Whether the field was already empty when it was read: absent, null, not selected or faulty. */
function wasEmpty(instance: Instance, field: Field, before: WireValue | undefined, writer: Writer): boolean {
  if (before !== undefined && !isNull(before)) {
    if (!writer.options.lenient) return false;
    const reader = new Reader(true);
    field.codec.decode(before, reader);
    return reader.faults.length > 0;
  }
  if (before !== undefined && (field.holdsNull || mayBeEmpty(field.rules))) return !field.holdsNull;
  const known = standIns.get(instance);
  if (known?.has(field.property)) return sameValue(known.get(field.property), NULL_VALUE);
  // A null on a field that was not read is the user's own doing.
  return !(field.rules.explicitNull && instance[field.property] === null);
}

/** Asks for the server's time. What is stored stays in place meanwhile, so that the mask does not name it. */
function stamp(writer: Writer, before: WireValue | undefined): WireValue | undefined {
  if (writer.arrays > 0) writer.fail('Firestore cannot fill a @ServerTimestamp inside an array; set it yourself');
  addTransform(writer, SERVER_TIME);
  return before;
}

function touch(writer: Writer): void {
  writer.touches.push({ path: [...writer.storedPath], scope: writer.storedPath.slice(0, writer.entryDepth) });
}
