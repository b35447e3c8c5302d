import type { Difference } from '../../codec/difference';
import { draftOf } from '../../model/draft';
import type { Mapper } from '../../model/mapper';
import { trackingOf } from '../../model/tracking';
import { defaultsEntered, isStoredIn, withDefaults, type UnstoredDefault } from '../../model/unstored-defaults';
import { startsWithPath } from '../../values/field-path';
import type { WireFields, Write } from '../../values/wire';
import { documentWrite } from '../../write/document-write';
import { contentOfEdits } from '../../write/outcome';
import type { PendingSave } from './pending-save';

/** A save that edits a default which is not stored yet. It writes the rest of that default only if nobody else has. */
export class DefaultEdit {
  private constructor(
    private readonly save: PendingSave<unknown>,
    private readonly defaults: readonly UnstoredDefault[],
    /** What the save would change if those defaults were stored. */
    private readonly ownEdits: readonly Difference[],
  ) {}

  /** Undefined for any other save. */
  static of<T>(mapper: Mapper, save: PendingSave<T>, database: string): DefaultEdit | undefined {
    const { model, baseline, draft } = save;
    if (!baseline) return undefined;
    const { selection } = trackingOf(model);
    const defaults = defaultsEntered(mapper, baseline, draft.differences, { database, selection });
    if (defaults.length === 0) return undefined;
    const { differences } = draftOf(mapper, model, withDefaults(baseline, defaults), { database, tolerant: true });
    return new DefaultEdit(save as PendingSave<unknown>, defaults, differences);
  }

  /** The save's write, for a document that now holds `fields`. */
  writeOver(fields: WireFields | undefined, { currentDocument }: Write): Write {
    const { name, draft } = this.save;
    const isInStoredDefault = ({ path }: Difference): boolean => {
      const innermost = this.defaults.filter((entered) => startsWithPath(path, entered.path)).at(-1);
      return innermost !== undefined && isStoredIn(fields, innermost);
    };
    const edits = [
      ...draft.differences.filter((difference) => !isInStoredDefault(difference)),
      ...this.ownEdits.filter(isInStoredDefault),
    ];
    return documentWrite(name, contentOfEdits(edits, draft.transforms), currentDocument);
  }
}
