import { applies, cachedByClass, CLASS_TO_PLAIN, MOST_KEYS, ours, ownTypeMetadata, storage } from './storage';
import type { TransformFunction, TypeMetadata } from './storage';

/** How one property goes into JSON. */
export interface PropertyPlan {
  readonly key: string;
  /** Its key in JSON. */
  readonly name: string;
  /** Every transform that applies, in class-transformer's order. */
  readonly transforms: readonly TransformFunction[];
  /** It is a field without a `@Transform` of the application's, so its value takes its JSON form. */
  readonly isField: boolean;
  /** The application's `@Type`. */
  readonly type: TypeMetadata | undefined;
}

/** What `instanceToPlain` without groups or a version does with a class, worked out from its decorators once. */
export class JsonPlan {
  /** Own properties show without `@Expose`. */
  readonly #showsOwn: boolean;
  /** The properties that show whether or not an instance has them. */
  readonly #exposed: readonly string[];
  readonly #excluded: ReadonlySet<string>;
  readonly #properties = new Map<string, PropertyPlan | null>();
  /** The last instance's keys, which the next one most likely has too, and the properties that showed of it. */
  #last: { keys: readonly string[]; shown: readonly PropertyPlan[] } | undefined;

  constructor(readonly type: object) {
    this.#showsOwn = storage.getStrategy(type) !== 'excludeAll';
    this.#exposed = storage.getExposedProperties(type, CLASS_TO_PLAIN);
    this.#excluded = new Set([...storage.getExcludedProperties(type, CLASS_TO_PLAIN), '__proto__', 'constructor']);
  }

  /** The properties of an instance that show, in order. */
  propertiesOf(instance: object): readonly PropertyPlan[] {
    const keys = this.#showsOwn ? Object.keys(instance) : [];
    if (this.#last && sameKeys(keys, this.#last.keys)) return this.#last.shown;
    const shown: PropertyPlan[] = [];
    for (const key of this.#exposed.length === 0 ? keys : new Set([...keys, ...this.#exposed])) {
      const property = this.property(key);
      if (property) shown.push(property);
    }
    this.#last = { keys, shown };
    return shown;
  }

  /** Null for a property that does not show. */
  private property(key: string): PropertyPlan | null {
    let plan = this.#properties.get(key);
    if (plan !== undefined) return plan;
    plan = this.planProperty(key);
    if (this.#properties.size < MOST_KEYS) this.#properties.set(key, plan);
    return plan;
  }

  private planProperty(key: string): PropertyPlan | null {
    const expose = storage.findExposeMetadata(this.type, key);
    if (this.#excluded.has(key) || (expose && !applies(expose, {}))) return null;
    const transforms = storage
      .findTransformMetadatas(this.type, key, CLASS_TO_PLAIN)
      .filter((transform) => applies(transform, {}))
      .map(({ transformFn }) => transformFn);
    // An accessor that only this package has exposed is hidden again by its transform.
    const isHidden = !this.#showsOwn && ours.has(expose?.options ?? {});
    return {
      key,
      name: expose?.options?.name || key,
      transforms,
      isField: transforms.length > 0 && transforms.every((transform) => ours.has(transform)) && !isHidden,
      type: ownTypeMetadata(this.type, key),
    };
  }
}

function sameKeys(a: readonly string[], b: readonly string[]): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

export const jsonPlanOf = cachedByClass((type) => new JsonPlan(type));
