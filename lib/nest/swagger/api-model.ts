import type { AnyClass } from '../../codec/value-codec';
import { ModelError } from '../../errors';
import type { ModelDecorator } from '../../model/decorators';
import { GeoPoint } from '../../values/geo-point';
import { Ref } from '../../values/ref';
import { Timestamp } from '../../values/timestamp';
import { Vector } from '../../values/vector';
import type { Page } from '../../verbs/read/read-types';
import { describeClass, refer } from './described-class';
import { schemaNameOf, setKeywords, setProperties } from './swagger-metadata';
import { SIMPLE_SCHEMAS } from './value-schema';

// Any DTO may hold these, and Swagger would take each for an empty object.
setKeywords(GeoPoint, SIMPLE_SCHEMAS.geoPoint);
setKeywords(Timestamp, { ...SIMPLE_SCHEMAS.time, properties: undefined });
setKeywords(Vector, { ...SIMPLE_SCHEMAS.vector, properties: undefined });
setKeywords(Ref, { ...SIMPLE_SCHEMAS.reference, properties: undefined });

/**
 * Gives `@nestjs/swagger` the JSON form of a class and of the classes in it: types, enums, required fields and rules.
 * An `@ApiProperty` on a property adds to that, or overrides it.
 */
export function ApiModel(): ModelDecorator {
  return (type) => void describeClass(type);
}

const pages = new WeakMap<AnyClass, new () => object>();

/**
 * The class of a page of items, as `repository.page()` gives it. For a `Book`, its schema is named `PageOfBook`.
 *
 * @example
 * `@ApiOkResponse({ type: pageOf(Book) })`
 */
export function pageOf<T extends object>(item: AnyClass<T>): new () => Page<T> {
  if (typeof item !== 'function')
    throw new ModelError(`pageOf() takes a class, not ${typeof item}; is it imported in a cycle?`);
  let page = pages.get(item);
  if (!page) {
    refer(item);
    page = Object.defineProperty(class {}, 'name', { value: `PageOf${schemaNameOf(item)}` });
    setProperties(page, {
      items: { type: item, isArray: true },
      next: { type: String, required: false, description: 'The token of the next page. The last page has none.' },
    });
    pages.set(item, page);
  }
  return page as new () => Page<T>;
}
