// How a repository and its views know each other's parts.

/** The key under which a repository, or a view of it, gives its scope. */
export const SCOPE = Symbol('scope');
/** The key under which a repository gives the scope that it was made with. */
export const OWN_SCOPE = Symbol('own scope');

/** Our repository classes and their methods, as opposed to those of a user's subclass. */
export const ownFunctions = new WeakSet<object>();

/** Marks a class and its methods as ours. They find their scope through `this`, so a view can simply be their `this`. */
export function markOwnMethods({ prototype }: { prototype: object }): void {
  for (const { value } of Object.values(Object.getOwnPropertyDescriptors(prototype))) {
    if (typeof value === 'function') ownFunctions.add(value as object);
  }
}
