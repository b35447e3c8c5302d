/** What a proxy from {@link layeredProxy} leaves to its maker. */
export interface LayerRules {
  get(key: PropertyKey): unknown;
  set(key: PropertyKey, value: unknown): boolean;
  /** Whether a property that is being defined belongs in the layer instead of on the original. */
  keepsApart(descriptor: PropertyDescriptor): boolean;
}

/**
 * A proxy that shows the properties of `layer` over those of `original`. The layer is its target, since a proxy may not
 * report another value for a frozen property of its own target.
 */
export function layeredProxy(original: object, layer: object, rules: LayerRules): object {
  const holderOf = (key: PropertyKey): object => (Object.hasOwn(layer, key) ? layer : original);
  return new Proxy(layer, {
    get: (_, key) => rules.get(key),
    set: (_, key, value) => rules.set(key, value),
    has: (_, key) => key in holderOf(key),
    deleteProperty: (_, key) => Reflect.deleteProperty(holderOf(key), key),
    ownKeys: () => [...new Set([...Reflect.ownKeys(original), ...Reflect.ownKeys(layer)])],
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(holderOf(key), key);
      return descriptor && holderOf(key) === original ? { ...descriptor, configurable: true } : descriptor;
    },
    defineProperty(_, key, descriptor) {
      if (holderOf(key) === layer || rules.keepsApart(descriptor))
        return Reflect.defineProperty(layer, key, descriptor);
      // A proxy can report a fixed property only if its target has it too.
      if (descriptor.configurable === false) Reflect.defineProperty(layer, key, descriptor);
      return Reflect.defineProperty(original, key, descriptor);
    },
  });
}
