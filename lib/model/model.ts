import type { Apparent, Init } from '../codec/data-types';
import { describeValue, isDataObject } from '../codec/kinds';
import type { AnyClass } from '../codec/value-codec';
import { EncodeError } from '../errors';
import { lastId, pathOfName } from '../values/resource-path';
import { Timestamp } from '../values/timestamp';
import type { WireDocument } from '../values/wire';
import { mapperOf, type Mapper } from './mapper';
import { Tracked, trackingOf, type ChangeHandler, type Changes } from './tracking';
import { transformQueue, type TransformQueue } from './transform-queue';

/** Where a document is, and when it was written. */
export interface DocumentMeta {
  readonly id: string;
  /** Such as `books/dune`. */
  readonly path: string;
  readonly createTime: Timestamp;
  readonly updateTime: Timestamp;
}

/** A class that extends `Model`. It may be abstract, under a `@Discriminator`. */
export type ModelClass<T extends Model = Model> = AnyClass<T>;

/** The base of every class that is stored as a document. Its own members start with `$`, so no field can clash. */
export abstract class Model extends Tracked {
  /**
   * A new model from typed data. Plain nested objects become their classes, and keys that are not fields are dropped.
   * Required fields are checked when it is saved.
   */
  static from<T extends Model>(this: ModelClass<T>, init: Init<T> = {}): T {
    return mapperOf(this).build(init) as T;
  }

  /** The document's id, path and times, or undefined until the model is stored. */
  get $meta(): DocumentMeta | undefined {
    const document = trackingOf(this).stored?.document;
    return document && metaOf(document);
  }

  /**
   * Transforms for the next save.
   *
   * @example
   * book.$transforms.set('pages', increment(1));
   */
  get $transforms(): TransformQueue<this> {
    const mapper = mapperOfModel(this);
    return transformQueue({ ...mapper, root: mapper.classOf(this) }, trackingOf(this).queue) as TransformQueue<this>;
  }

  /** Copies plain data onto the model as `from` does, skipping `undefined`, the id and path parameters. */
  $assign<T>(this: Apparent<T> | Tracked, data: Init<T>): this;
  $assign(data: unknown): this {
    const mapper = mapperOfModel(this);
    if (!isDataObject(data))
      throw new EncodeError(`Cannot assign to a ${mapper.subject}: expected an object, found ${describeValue(data)}.`);
    return mapper.classOf(this).assign(this, data, { fromJson: false, ancestors: [] });
  }

  /** What a save would send, in property names. */
  $changes(): Changes {
    const { pendingChanges } = require('./changes') as typeof import('./changes');
    return pendingChanges(mapperOfModel(this), this);
  }

  /** Calls `handler` with the changes after each save and each update from `listenTo(model)`. Returns an unsubscribe function. */
  $onChange(handler: ChangeHandler): () => void {
    return trackingOf(this).subscribe(handler);
  }

  /** The model as JSON data, shaped by class-transformer's `@Exclude`, `@Expose` and `@Transform`. */
  toJSON(): Record<string, unknown> {
    // Under standard decorators, this is what first tells class-transformer about the fields.
    mapperOfModel(this);
    const { toPlain } = require('./json/to-plain') as typeof import('./json/to-plain');
    return toPlain(this);
  }
}

function mapperOfModel(model: Model): Mapper {
  return mapperOf(trackingOf(model).mappedAs ?? (model.constructor as AnyClass));
}

export function metaOf({ name, createTime, updateTime }: WireDocument): DocumentMeta {
  return {
    id: lastId(name),
    path: pathOfName(name),
    createTime: Timestamp.parse(createTime),
    updateTime: Timestamp.parse(updateTime),
  };
}
