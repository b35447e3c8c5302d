import type { Selection } from '../codec/reader';
import type { AnyClass } from '../codec/value-codec';
import type { WireDocument, WireFields } from '../values/wire';
import { PendingTransforms, type QueuedTransform } from './pending-transforms';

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

/** A document as it was read, parsed again only when something asks: its text is cheaper to keep than its fields. */
class LazyDocument {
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

/** Makes a filled model partial again, and gives the state that it is then in. `stored`: a write of it has succeeded. */
type Empty = (stored: boolean) => { document: WireDocument; selection: Selection };

const NO_TRANSFORMS: readonly QueuedTransform[] = Object.freeze([]);

/** A model's save state: what is stored for it, and which writes are under way. Only these methods change it. */
export class Tracking {
  #stored: LazyDocument | undefined;
  #mappedAs: AnyClass | undefined;
  #selection: Selection | undefined;
  #lenient = false;
  /** The update time before a remote change that one of the model's own edits hides. */
  #conflictTime: string | undefined;
  #exact = false;
  #deleted = false;
  #reloads = 0;
  /** A save whose outcome is unknown. */
  #inDoubt: { name: string; undoHooks?: () => void } | undefined;
  /** Present while a partial model holds its whole document, for the hooks of `users` writes. */
  #fill: { users: number; stored: boolean; empty: Empty } | undefined;
  #hooked: { from: WireFields | undefined; to: WireFields } | undefined;
  #hooksRunning: Promise<void> | undefined;
  #busy: Promise<void> | undefined;
  /** One promise for each save that waits in a transaction or batch. */
  #staged: Set<Promise<void>> | undefined;
  #transforms: PendingTransforms | undefined;
  #handlers: Set<ChangeHandler> | undefined;

  /** The document as last read or written; undefined for a new model. */
  get stored(): LazyDocument | undefined {
    return this.#stored;
  }

  /** That document's fields. */
  get storedFields(): WireFields | undefined {
    return this.#stored && (this.#stored.document.fields ?? {});
  }

  /** The model class of the repository that read or wrote it. */
  get mappedAs(): AnyClass | undefined {
    return this.#mappedAs;
  }

  /** What `select` read of the document. */
  get selected(): Selection | undefined {
    return this.#selection;
  }

  /** The part of the document that the model holds now: as `selected`, but undefined while it is filled for a hook. */
  get selection(): Selection | undefined {
    return this.#fill ? undefined : this.#selection;
  }

  /** Whether `stored` was the document at its update time. After a save it may lack what others wrote before. */
  get exact(): boolean {
    return this.#exact;
  }

  /** Whether `delete(model)` has removed the document, or is about to. */
  get deleted(): boolean {
    return this.#deleted;
  }

  /** How often the model was reloaded. */
  get reloads(): number {
    return this.#reloads;
  }

  /** For `@BeforeSave` hooks: the pending edits that they have already acted on, as two states of the document. */
  get hooked(): { from: WireFields | undefined; to: WireFields } | undefined {
    return this.#hooksRunning && this.#hooked;
  }

  /** Settles when the `@BeforeSave` hooks of a write have run. */
  get hooksRunning(): Promise<void> | undefined {
    return this.#hooksRunning;
  }

  /** Whether some stored value does not fit its field, and was read as empty. */
  get lenient(): boolean {
    return this.#lenient;
  }

  /** The update time that an optimistic write asks for. */
  get guardTime(): string | undefined {
    return this.#conflictTime ?? this.#stored?.document.updateTime;
  }

  /** The document's name, while a write to it has an unknown outcome. */
  get inDoubt(): string | undefined {
    return this.#inDoubt?.name;
  }

  /** Settles when the save in flight has ended. */
  get busy(): Promise<void> | undefined {
    return this.#busy;
  }

  /** Something to wait for, while a save is being prepared, is in flight, or waits in a transaction or batch. */
  get saving(): Promise<unknown> | undefined {
    return this.#busy ?? this.#hooksRunning ?? (this.#staged?.size ? Promise.all(this.#staged) : undefined);
  }

  get transforms(): readonly QueuedTransform[] {
    return this.#transforms?.all ?? NO_TRANSFORMS;
  }

  /** The queue behind `transforms`. It is made on first use, since few models need one. */
  get queue(): PendingTransforms {
    return (this.#transforms ??= new PendingTransforms());
  }

  get handlers(): ReadonlySet<ChangeHandler> | undefined {
    return this.#handlers;
  }

  /** The model was made from a document, or from the JSON text that the document came in. */
  markLoaded(
    document: WireDocument | string,
    type: AnyClass,
    selection: Selection | undefined,
    lenient: boolean,
  ): void {
    this.#stored = new LazyDocument(document);
    this.#mappedAs = type;
    this.#selection = selection;
    this.#lenient = lenient;
    this.#exact = true;
  }

  /** The whole document was read anew, which drops all that was pending. */
  markReloaded(document: WireDocument, type: AnyClass, lenient: boolean): void {
    this.markLoaded(document, type, undefined, lenient);
    this.#transforms?.clear();
    this.#conflictTime = this.#inDoubt = this.#hooked = this.#fill = undefined;
    this.#deleted = false;
    this.#reloads++;
  }

  /** A listener brought a newer document. `conflicts`: an unsaved edit hides one of its changes. */
  markRebased(document: WireDocument, conflicts: boolean): void {
    this.#deleted &&= document.createTime === this.#stored?.document.createTime;
    if (conflicts) this.#conflictTime = this.guardTime;
    this.#stored = new LazyDocument(document);
    this.#exact = true;
  }

  /** A stored value that does not fit its field has reached the model. */
  markLenient(): void {
    this.#lenient = true;
  }

  /** The model now holds more of its document than `select` read. */
  markSelected(selection: Selection): void {
    this.#selection = selection;
  }

  /** A partial model now holds this whole document, for one write. After the last such write, the first `empty` runs. */
  beginFill(document: WireDocument, lenient: boolean, empty: Empty): (stored: boolean) => void {
    this.#stored = new LazyDocument(document);
    this.#lenient ||= lenient;
    this.#exact = false;
    if (!this.#selection) return () => undefined;
    const fill = (this.#fill ??= { users: 0, stored: false, empty });
    fill.users++;
    return (stored) => {
      fill.stored ||= stored;
      if (--fill.users > 0 || this.#fill !== fill) return;
      const emptied = fill.empty(fill.stored);
      [this.#stored, this.#selection, this.#fill] = [new LazyDocument(emptied.document), emptied.selection, undefined];
    };
  }

  /** A write begins to run the model's `@BeforeSave` hooks. Returns the function that ends this. */
  beginHooks(): () => void {
    let resolve: () => void;
    this.#hooksRunning = new Promise((settle) => (resolve = settle));
    return () => {
      this.#hooksRunning = undefined;
      resolve();
    };
  }

  /** The hooks have acted on the edits that lead to these fields, which stay pending. Returns the way to take that back. */
  markHooked(fields: WireFields): () => void {
    const before = this.#hooked;
    const own = (this.#hooked = { from: this.storedFields, to: fields });
    return () => void (this.#hooked === own && (this.#hooked = before));
  }

  /** A delete of the model is on its way. Returns the way to take that back. */
  markDeleted(): () => void {
    const before = this.#deleted;
    this.#deleted = true;
    return () => void (this.#deleted = before);
  }

  /** A save begins: at once, or `staged` in a transaction or batch. Returns the function that ends it. */
  beginSave(staged: boolean): () => void {
    let resolve: () => void;
    const ended = new Promise<void>((settle) => (resolve = settle));
    if (staged) (this.#staged ??= new Set()).add(ended);
    else this.#busy = ended;
    return () => {
      if (staged) this.#staged?.delete(ended);
      else this.#busy = undefined;
      resolve();
    };
  }

  /** A save was applied, and left this document. */
  markSaved(document: WireDocument, type: AnyClass): void {
    this.#exact = this.#stored === undefined;
    this.#stored = new LazyDocument(document);
    this.#mappedAs = type;
    this.#conflictTime = this.#hooked = undefined;
    this.#deleted = false;
  }

  /** A save may or may not have been applied, and only a reload can tell. */
  markInDoubt(name: string, undoHooks?: () => void): void {
    // A commit's saves fail in reverse order, so an undo that is already here belongs to a later save and runs first.
    const later = this.#inDoubt?.undoHooks;
    this.#inDoubt = { name, undoHooks: () => (later?.(), undoHooks?.()) };
  }

  /** A reload found no document, so a save that was in doubt has left nothing. */
  markMissing(): void {
    this.#inDoubt?.undoHooks?.();
    this.#inDoubt = undefined;
  }

  /** Adds a change handler. Returns the function that removes it. */
  subscribe(handler: ChangeHandler): () => void {
    const handlers = (this.#handlers ??= new Set());
    // One function may be subscribed twice, and each subscription ends by itself.
    const subscription: ChangeHandler = (changes, source) => handler(changes, source);
    handlers.add(subscription);
    return () => void handlers.delete(subscription);
  }
}

let trackingOfModel: (model: object) => Tracking | undefined;
/** For models that no constructor made, such as lodash's `cloneDeep` gives. They start out new. */
const trackingOfCopies = new WeakMap<object, Tracking>();

/** Keeps the tracking state where no serializer or comparison can see it. */
export class Tracked {
  readonly #tracking = new Tracking();

  static {
    trackingOfModel = (model) => (#tracking in model ? model.#tracking : undefined);
  }
}

/** A model's save state. */
export function trackingOf(model: object): Tracking {
  let tracking = trackingOfModel(model) ?? trackingOfCopies.get(model);
  if (!tracking) trackingOfCopies.set(model, (tracking = new Tracking()));
  return tracking;
}
