import type { Selection } from '../codec/reader';
import { formatFieldPath, NAME_FIELD, segmentsOf } from '../values/field-path';
import { fieldAt, putFieldAt, type Segments } from '../values/fields';
import type { StructuredQuery, WireFields, WireOrder } from '../values/wire';

type Tree = Map<string, Tree | undefined>;

/** The tree of some stored paths. A path covers all that lies under it. */
export function selectionOf(paths: readonly Segments[]): Selection {
  const root: Tree = new Map();
  for (const path of paths) {
    let node: Tree | undefined = root;
    for (const name of path.slice(0, -1)) {
      if (node && !node.has(name)) node.set(name, new Map());
      node = node?.get(name);
    }
    node?.set(path[path.length - 1], undefined);
  }
  return root;
}

function pathsOf(selection: Selection): Segments[] {
  return [...selection].flatMap(([name, inner]) => (inner ? pathsOf(inner).map((path) => [name, ...path]) : [[name]]));
}

/** A selection with further paths. */
export function widen(selection: Selection, paths: readonly Segments[]): Selection {
  return selectionOf([...pathsOf(selection), ...paths]);
}

/** The projection that reads a selection, and the fields of an order where cursors are to be made from the results. */
export function projectionOf(selection: Selection, order: readonly WireOrder[] = []): StructuredQuery['select'] {
  const ordered = order.map(({ field }) => field.fieldPath).filter((path) => path !== NAME_FIELD);
  const paths = pathsOf(widen(selection, ordered.map(segmentsOf))).map(formatFieldPath);
  return { fields: (paths.length > 0 ? paths : [NAME_FIELD]).map((fieldPath) => ({ fieldPath })) };
}

/** The selected part of a document's fields. */
export function project(fields: WireFields | undefined, selection: Selection): WireFields {
  const selected: WireFields = {};
  for (const path of pathsOf(selection)) putFieldAt(selected, path, fieldAt(fields, path));
  return selected;
}
