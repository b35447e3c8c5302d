import type { CodecDefinition } from '../codec/define-codec';
import type { EnumLike } from '../codec/enum-codec';
import type { FieldType } from '../codec/field-type';
import type { AnyClass } from '../codec/value-codec';

/** Options of `@Collection`. */
export interface CollectionOptions {
  /** Makes stored names from property names, in nested classes too. A field's own `name` wins. */
  naming?: 'snake_case' | ((property: string) => string);
  /** Every save and delete of a loaded model fails with `ConflictError` if its document has changed since. */
  optimistic?: boolean;
  /** With `false`, a faulty field reads as empty instead of failing its document, and a save leaves it as stored. */
  strict?: boolean;
  /**
   * When class-validator's rules run: before writes (the default), on reads too (`'always'`), or never.
   * With `'changed'`, a loaded model's save runs only the rules of the fields that changed.
   */
  validate?: 'write' | 'changed' | 'always' | 'never';
  /** The class-validator groups whose rules run. Rules without a group always do. Default: every rule. */
  groups?: readonly string[];
}

/** Options of `@Field`, `@ExplicitNull` and `@ServerTimestamp`. */
export interface FieldOptions {
  /** The stored name. It is one name: a dot in it is a dot. */
  name?: string;
  /** The type, for the compiler's own record of it is often missing or vague. */
  type?: () => FieldType;
  /** A string or numeric enum, or a list of literals. */
  enum?: EnumLike;
  /** Maps the whole field. For an array's elements, use `type: () => [codec]`. */
  codec?: CodecDefinition<unknown, unknown>;
  /** The model that this `Ref`, or array of them, points to. */
  ref?: () => AnyClass;
  /** The field may be empty, and is then left out. */
  optional?: boolean;
}

/** Options of `@ServerTimestamp`. */
export interface ServerTimestampOptions extends FieldOptions {
  /** With `'update'`, every write that changes something refreshes it. */
  on?: 'create' | 'update';
}

/** Options of `@DocumentId`. */
export interface DocumentIdOptions {
  /** With `'ref'`, the property holds a `Ref` to its own document. */
  as?: 'string' | 'ref';
  /** With `'ignore'`, a stored field of the same name is no error, whatever it holds. */
  stored?: 'ignore';
}
