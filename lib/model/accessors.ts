import { sameData } from '../codec/same-data';
import { adopt, type Member } from '../codec/value-codec';

// Fields that are a getter and a setter. Both are the application's code, and may do more than hold a value.

type Instance = Record<string, unknown>;

/** A property's descriptor, on an object or its prototypes. */
export function descriptorOf(object: object | null, property: string): PropertyDescriptor | undefined {
  if (object === null) return undefined;
  return (
    Object.getOwnPropertyDescriptor(object, property) ??
    descriptorOf(Object.getPrototypeOf(object) as object | null, property)
  );
}

/** What a getter gives, or undefined where it throws because nothing has been set yet. */
export function tryGet(instance: object, property: string): unknown {
  try {
    return (instance as Instance)[property];
  } catch {
    return undefined;
  }
}

/** The instance's own properties that a getter reads, such as `_pin`. `blank` is a new instance, and is spoilt. */
export function backingProperties(blank: object, property: string): string[] {
  const prototype = Object.getPrototypeOf(blank) as object;
  const state = Object.create(prototype, Object.getOwnPropertyDescriptors(blank)) as object;
  // Its source tells what it reads only once there is a value; running it tells what it reads through other members.
  const source = String(descriptorOf(blank, property)?.get);
  const named = Array.from(source.matchAll(/\bthis\??\.([\p{ID_Continue}$]+)/gu), ([, key]) => key);
  const read = new Set(named.filter((key) => !(key in prototype)));
  const recorder = new Proxy(state, {
    get(target, key, receiver) {
      if (typeof key === 'string' && !(key in prototype)) read.add(key);
      return Reflect.get(target, key, receiver) as unknown;
    },
  });
  // The recorder becomes the prototype, since a getter that is called on a proxy cannot reach `#private` members.
  for (const key of Object.keys(blank)) Reflect.deleteProperty(blank, key);
  Reflect.setPrototypeOf(blank, recorder);
  tryGet(blank, property);
  return [...read];
}

/** Runs `set`, which calls setters, and undoes what they do to the fields in `plain`. */
export function sparing(instance: Instance, plain: readonly Member[], set: () => void): void {
  const held = plain.map(({ property }) => instance[property]);
  // A setter may also change a field's value in place, so it gets copies.
  plain.forEach(({ property, codec }, i) => {
    instance[property] = adopt(codec, held[i], { fromJson: false, copiesInstances: true, ancestors: [] });
  });
  try {
    set();
  } finally {
    plain.forEach(({ property }, i) => (instance[property] = held[i]));
  }
}

/** Gives accessors their values. One that a later setter has changed is set once more. */
export function setAccessors(
  instance: Instance,
  values: ReadonlyMap<string, unknown>,
  onError: (property: string, error: unknown) => void,
): void {
  const given = new Map<string, unknown>();
  const set = (property: string): void => {
    const value = values.get(property);
    try {
      // Many setters do not expect undefined.
      if (value !== undefined || tryGet(instance, property) !== undefined) instance[property] = value;
      given.set(property, tryGet(instance, property));
    } catch (error) {
      onError(property, error);
    }
  };
  for (const property of values.keys()) set(property);
  for (const [property, value] of [...given].slice(0, -1))
    if (sameData(tryGet(instance, property), value) === false) set(property);
}
