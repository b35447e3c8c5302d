import { differences } from '../../codec/difference';
import type { Selection } from '../../codec/reader';
import type { Instance } from '../../model/field';
import type { Mapper } from '../../model/mapper';
import { rebase } from '../../model/rebase';
import { trackingOf } from '../../model/tracking';
import { project, widen } from '../../query/projection';
import type { Scope } from '../../scope/scope';
import type { Segments } from '../../values/fields';
import type { WireDocument } from '../../values/wire';
import { decodeAs } from './model-refresh';

/** Ends a write's use of a filled model. `stored`: the model's state is now its document's. */
export type EndFill = (stored: boolean) => void;

/**
 * Gives a model that was read with `select` the rest of its document, so that its hooks see true values. Its edits stay.
 * When the last write that needs this has ended, the model is partial again: what was left out stays out of its JSON.
 */
export async function fillPartial<T>(
  scope: Scope<T>,
  mapper: Mapper,
  model: object,
  document: WireDocument,
): Promise<EndFill> {
  const tracking = trackingOf(model);
  const fresh = decodeAs(scope, mapper, model, document);
  const derived = await derivedProperties(mapper, fresh);
  const { selection, selected } = tracking;
  const previous = tracking.stored?.document as WireDocument;
  const staged = scope.unit?.staged.get(model);
  const base = staged?.fields ?? previous.fields ?? {};
  const { edits } = rebase(mapper, model, base, document, fresh, { selection });
  const underived = derived.map(([key]) => (model as Instance)[key]);
  Object.assign(model, Object.fromEntries(derived));
  if (staged) scope.unit?.staged.set(model, { ...staged, fields: document.fields ?? {} });

  return tracking.beginFill(document, trackingOf(fresh).lenient, (stored) => {
    const whole = tracking.stored?.document as WireDocument;
    const written = differences(mapper.classOf(model), document.fields, whole.fields).map(({ path }) => path);
    const kept = stored ? including(selected as Selection, [...edits, ...written]) : (selected as Selection);
    const part = stored ? { ...whole, fields: project(whole.fields, kept) } : { ...previous, fields: base };
    const emptied = mapper.decodeLeniently(part, kept).fresh;
    rebase(mapper, model, whole.fields ?? {}, part, emptied, { selection: kept, kept: stored ? [] : edits });
    derived.forEach(([key, value], i) => {
      if ((model as Instance)[key] === value) (model as Instance)[key] = underived[i];
    });
    if (staged) scope.unit?.staged.set(model, staged);
    return { document: stored ? part : previous, selection: kept };
  });
}

/** The unstored properties that `@AfterLoad` sets from a whole document. On the partial model they came from half of one. */
async function derivedProperties(mapper: Mapper, fresh: object): Promise<[string, unknown][]> {
  if (!mapper.hasHooks('afterLoad')) return [];
  const before: Instance = { ...fresh };
  await mapper.runHooks('afterLoad', fresh);
  const codec = mapper.classOf(fresh);
  return Object.entries(fresh).filter(([key, value]) => !codec.byProperty(key) && !Object.is(before[key], value));
}

/** A selection with some paths too. Each is taken whole from where it leaves the selection, so that it can be decoded. */
function including(selection: Selection, paths: readonly Segments[]): Selection {
  const cut = (path: Segments): Segments => {
    let within: Selection | undefined = selection;
    const last = path.findIndex((name) => !(within = within?.get(name)));
    return last < 0 ? path : path.slice(0, last + 1);
  };
  return widen(selection, paths.map(cut));
}
