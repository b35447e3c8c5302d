import type { Shape } from '../codec/member-path';
import type { AnyClass, Members } from '../codec/value-codec';
import { ModelError } from '../errors';
import { mapperOf, type Mapper, type ReadManner } from '../model/mapper';
import { Model } from '../model/model';
import { refuseAnotherCopy } from '../model/package-copy';
import { trackingOf } from '../model/tracking';
import { pathOfName } from '../values/resource-path';
import type { WireDocument } from '../values/wire';

/** How a collection's documents become what its user gets: models, or plain data. */
export interface Mapping<Item> {
  readonly shape: Shape;
  /** Absent for plain data. */
  readonly mapper?: Mapper;
  /** Why part of a document cannot be read or populated, where it cannot. */
  readonly whyNotInPart?: string;
  /** `json` is the text that the document came in, if it is at hand. Throws `DecodeError`. */
  decode(document: WireDocument, json: string | undefined, manner: ReadManner): Item;
  /** The part of reading that may have to wait. Its error, like `decode`'s, follows `onInvalid`. */
  readonly verify?: (item: Item) => Promise<void>;
  /** What property paths start from. */
  dataOf(item: Item): unknown;
  /** The document that something was read from, if it is one of these items. */
  storedOf(item: unknown): WireDocument | undefined;
  /** Whether an item holds only the part of its document that `select` read. */
  isSelected(item: Item): boolean;
  /** The fields of an item's document. */
  membersOf(item: Item): Members;
}

/** The mapping of a model class. A faulty one throws `ModelError`. */
export function modelMapping<T extends object>(type: AnyClass<T>): Mapping<T> & { mapper: Mapper } {
  refuseAnotherCopy(type);
  if (!(type?.prototype instanceof Model)) {
    throw new ModelError(
      `${type?.name ?? String(type)} is not a class that extends Model. For plain data, use db.collection(path).`,
    );
  }
  const mapper = mapperOf(type);
  const { validator } = mapper;
  return {
    shape: mapper,
    mapper,
    decode: (document, json, manner) => mapper.decode(document, json, manner) as T,
    verify:
      validator && mapper.options.validate === 'always'
        ? (model) =>
            validator.checkModel(
              model,
              `${mapper.subject} ${pathOfName(storedOfModel(model)?.name ?? '')}`,
              true,
              'read',
            )
        : undefined,
    dataOf: (model) => model,
    storedOf: storedOfModel,
    isSelected: (model) => trackingOf(model).selected !== undefined,
    membersOf: (model) => mapper.classOf(model),
  };
}

function storedOfModel(item: unknown): WireDocument | undefined {
  return item instanceof Model ? trackingOf(item).stored?.document : undefined;
}
