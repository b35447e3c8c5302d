import type { ClassTransformOptions } from 'class-transformer';
import { isPlainObject } from '../../codec/kinds';
import { EncodeError } from '../../errors';
import { isMappedInstance } from '../metadata';
import { dateForm, jsonForm } from './json-form';
import { jsonPlanOf, type JsonPlan, type PropertyPlan } from './plan';
import { cachedByClass, CLASS_TO_PLAIN } from './storage';

// `toJSON`. It gives what `instanceToPlain` gives, but follows each class's plan instead of looking up every decorator
// for every value. Whatever is out of the ordinary goes to class-transformer itself.

type Data = Record<string, unknown>;

interface Executor {
  transform(source: undefined, value: unknown, type: unknown, arrayType: undefined, isMap: boolean): unknown;
}

interface ExecutorModule {
  TransformOperationExecutor: new (direction: number, options: ClassTransformOptions) => Executor;
}

let executor: Executor | undefined;

/** As class-transformer hands them to a `@Transform`. */
const OPTIONS: ClassTransformOptions = {
  enableCircularCheck: false,
  enableImplicitConversion: false,
  excludeExtraneousValues: false,
  exposeDefaultValues: false,
  exposeUnsetFields: false,
  ignoreDecorators: false,
};

/** Far deeper than any stored data with its references populated, but well within the stack. */
const MAX_DEPTH = 500;

/** A model as plain data, as `@Exclude`, `@Expose` and `@Transform` shape it. */
export function toPlain(model: object): Data {
  const plan = planOf(model);
  return plan ? instanceForm(model as Data, plan, 0) : (delegate(model, undefined) as Data);
}

const planOfPrototype = cachedByClass((prototype): JsonPlan | null => {
  const sample: unknown = Object.create(prototype);
  const isBuiltIn = [Array, Set, Map, Date].some((type) => sample instanceof type);
  return isMappedInstance(sample) && !isBuiltIn ? jsonPlanOf(prototype.constructor) : null;
});

/** The plan for an instance of a decorated class, unless class-transformer would take it for something else. */
function planOf(value: object): JsonPlan | null {
  const prototype = Object.getPrototypeOf(value) as object | null;
  const plan = prototype && planOfPrototype(prototype);
  return plan && value.constructor === plan.type && typeof (value as Data).then !== 'function' ? plan : null;
}

function instanceForm(instance: Data, plan: JsonPlan, depth: number): Data {
  checkDepth(depth);
  const result: Data = {};
  for (const property of plan.propertiesOf(instance)) {
    if (property.type?.options?.discriminator) return delegate(instance, undefined) as Data;
    const value = instance[property.key];
    const form =
      property.isField && property.type === undefined && !isCalledOrMap(value)
        ? fieldForm(value, depth)
        : decoratedForm(instance, value, property, result, depth);
    if (form !== undefined) result[property.name] = form;
  }
  return result;
}

/** class-transformer treats a property that holds one of these in a way of its own. */
function isCalledOrMap(value: unknown): boolean {
  return typeof value === 'object' ? value instanceof Map : typeof value === 'function';
}

/** `jsonForm` and class-transformer's copy of it, in one pass. */
function fieldForm(value: unknown, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? value.toString() : value;
  if (Array.isArray(value)) {
    checkDepth(depth);
    const items = new Array<unknown>(value.length);
    for (let i = 0; i < value.length; i++) items[i] = fieldForm(value[i], depth + 1);
    return items;
  }
  if (value instanceof Date) return copyForm(dateForm(value), undefined, depth);
  const plan = planOf(value);
  if (plan) return instanceForm(value as Data, plan, depth + 1);
  if (isPlainObject(value) && isOrdinaryRecord(value)) return recordForm(value, fieldForm, depth);
  return copyForm(jsonForm(value, OPTIONS), undefined, depth);
}

/** A property that is no field, or has a `@Transform` or `@Type`. */
function decoratedForm(
  obj: Data,
  held: unknown,
  { key, transforms, type, isField }: PropertyPlan,
  newObject: Data,
  depth: number,
): unknown {
  // A method stands for its result.
  const given: unknown = held instanceof Function ? held.call(obj) : held;
  const declared = type?.typeFunction
    ? type.typeFunction({ newObject, object: obj, property: key })
    : type?.reflectedType;
  let value = held;
  if (isField) value = jsonForm(value, OPTIONS);
  else
    for (const transform of transforms) value = transform({ value, key, obj, type: CLASS_TO_PLAIN, options: OPTIONS });
  if (value === held) value = given;
  const isMap = given instanceof Map || type?.reflectedType === Map;
  // Being told of a Map makes no difference to class-transformer's copy of an ordinary record.
  const asMap = isMap && (Boolean(declared) || !isPlainObject(value) || !isOrdinaryRecord(value));
  return asMap ? delegate(value, declared, true) : copyForm(value, declared, depth);
}

/** class-transformer's copy of a value, given the class that a `@Type` declares. */
function copyForm(value: unknown, declared: unknown, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return declared ? converted(value, declared) : value;
  if (Array.isArray(value)) {
    checkDepth(depth);
    const items: unknown[] = [];
    value.forEach((item) => items.push(copyForm(item, declared, depth + 1)));
    return items;
  }
  const plan = planOf(value);
  if (plan && (!declared || declared === plan.type)) return instanceForm(value as Data, plan, depth + 1);
  if (!declared && value.constructor === Object && isOrdinaryRecord(value as Data))
    return recordForm(value as Data, (item, inner) => copyForm(item, undefined, inner), depth);
  return delegate(value, declared);
}

/** A simple value under a `@Type`. */
function converted(value: unknown, declared: unknown): unknown {
  if (value == null) return value;
  if (declared === String || declared === Number || declared === Boolean) return (declared as typeof String)(value);
  return declared === Date ? new Date(value as string) : delegate(value, declared);
}

/** class-transformer calls a record's functions, and gives two of its keys a meaning of their own. */
function isOrdinaryRecord(record: Data): boolean {
  for (const key in record)
    if (key === 'constructor' || key === '__proto__' || typeof record[key] === 'function') return false;
  return true;
}

function recordForm(record: Data, formOf: (item: unknown, depth: number) => unknown, depth: number): Data {
  checkDepth(depth);
  const result: Data = {};
  for (const key of Object.keys(record)) {
    const form = formOf(record[key], depth + 1);
    if (form !== undefined) result[key] = form;
  }
  return result;
}

function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH)
    throw new EncodeError(`Cannot make JSON of a model: it contains itself, or nests more than ${MAX_DEPTH} deep.`);
}

/** Has class-transformer copy one value. Its public functions cannot be told a value's `@Type`. */
function delegate(value: unknown, declared: unknown, isMap = value instanceof Map): unknown {
  executor ??= new (
    require('class-transformer/cjs/TransformOperationExecutor.js') as ExecutorModule
  ).TransformOperationExecutor(CLASS_TO_PLAIN, OPTIONS);
  return executor.transform(undefined, value, declared, undefined, isMap);
}
