import type { Selection } from '../codec/reader';
import type { Segments } from '../values/fields';
import type { Transform } from '../values/transforms';
import type { WireDocument } from '../values/wire';
import type { Mapper } from './mapper';

/** One changed field, in property names. */
export interface Change {
  path: string;
  old?: unknown;
  /** In `$changes()`, a queued transform stands here for the value that the server has yet to work out. */
  new?: unknown;
}

/** The fields that differ between two states of a model. */
export interface Changes {
  added: Change[];
  updated: Change[];
  removed: Change[];
}

/** Told of changes once they are stored (`'commit'`) or have arrived from elsewhere (`'listener'`). */
export type ChangeHandler = (changes: Changes, source: 'commit' | 'listener') => unknown;

/** A transform that waits for a save. */
export interface QueuedTransform {
  readonly path: Segments;
  readonly transform: Transform;
  /** A write that is on its way carries it, so no other may. */
  claimed: boolean;
}

/** A document as it was read, parsed again only when something asks: its text is cheaper to keep than its fields. */
export class LazyDocument {
  #document: WireDocument | string;

  /** `document` may be the JSON text of an answer's element. */
  constructor(document: WireDocument | string) {
    this.#document = document;
  }

  get document(): WireDocument {
    if (typeof this.#document === 'string') {
      const element = JSON.parse(this.#document) as { document?: WireDocument; found: WireDocument };
      this.#document = element.document ?? element.found;
    }
    return this.#document;
  }
}

/** What a model remembers besides its fields. */
export class Tracking {
  /** The document as last read or written; undefined for a new model. */
  stored: LazyDocument | undefined;
  /** The mapper that read or wrote it. */
  mapper: Mapper | undefined;
  /** What `select` read of it. */
  selection: Selection | undefined;
  /** Some of what is stored does not fit its field, and was read as empty. */
  lenient = false;
  /** The update time to guard with, once a listener has passed a change that one of the model's own edits hides. */
  unseenSince: string | undefined;
  /** By property path. */
  transforms: Map<string, QueuedTransform> | undefined;
  handlers: Set<ChangeHandler> | undefined;
  /** Settles when the write in flight has been taken into the model. */
  busy: Promise<void> | undefined;
  /** One for each save that waits in a transaction or batch, which settles in the same way. */
  staged: Set<Promise<void>> | undefined;
  /** The document's name, while a write to it has an unknown outcome. */
  unsettled: string | undefined;
}

let trackingOfModel: (model: Tracked) => Tracking;

/** Keeps the tracking state where no serializer or comparison can see it. */
export class Tracked {
  readonly #tracking = new Tracking();

  static {
    trackingOfModel = (model) => model.#tracking;
  }
}

export function trackingOf(model: object): Tracking {
  return trackingOfModel(model as Tracked);
}
