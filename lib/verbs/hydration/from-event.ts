import { ModelError } from '../../errors';
import { ExportFormatError } from '../../export-files/format-error';
import { changesBetween } from '../../model/changes';
import { Model } from '../../model/model';
import { trackingOf } from '../../model/tracking';
import type { Scope } from '../../scope/scope';
import { parentOf, pathOfName } from '../../values/resource-path';
import type { WireDocument } from '../../values/wire';
import { sidesOf } from './event-sides';
import { documentOf, itemOf, reading } from './hydrate';
import type { DocumentEvent } from '../read/read-types';

/** What a trigger's event says of one of the scope's documents. Nothing is read. */
export async function fromEvent<Item>(
  scope: Scope<Item>,
  database: string,
  event: unknown,
  context: unknown,
): Promise<DocumentEvent<Item>> {
  const { kind, old, next } = reading(scope, 'the event', () => documentsOf(scope, database, event, context));
  const before = old ? await sideOf(scope, database, old) : null;
  const after = next ? await sideOf(scope, database, next) : null;
  if (kind === 'deleted' && before instanceof Model) trackingOf(before).markDeleted();
  const item = (after ?? before)!;
  const collection = parentOf(pathOfName((next ?? old)!.name));
  const params = scope.mapping.mapper?.paramsIn(collection, scope.template) ?? scope.template.match(collection);
  return {
    kind,
    before,
    after,
    changes: changesBetween(scope.mapping.membersOf(item), item as object, old?.fields, next?.fields),
    params: Object.fromEntries(params ?? []),
  } as DocumentEvent<Item>;
}

function documentsOf<Item>(
  scope: Scope<Item>,
  database: string,
  event: unknown,
  context: unknown,
): { kind: DocumentEvent<Item>['kind']; old?: WireDocument; next?: WireDocument } {
  const { before, after, announced } = sidesOf(event, context);
  const [old, next] = [before, after].map((side) => (side === undefined ? side : documentOf(scope, database, side)));
  if (!old && !next) {
    throw new ExportFormatError(
      "it has no data. Either it is not a Firestore trigger's, or its document was too large to be sent: then read it with get()",
    );
  }
  if (old && next && old.name !== next.name) throw new ExportFormatError('its two sides are different documents');
  const kind = !old ? 'created' : !next ? 'deleted' : 'updated';
  if (announced && announced !== kind)
    throw new ExportFormatError(`its type says "${announced}", but its data is that of a ${kind} document`);
  return { kind, old, next };
}

async function sideOf<Item>(scope: Scope<Item>, database: string, document: WireDocument): Promise<Item> {
  const item = await itemOf(scope, database, document);
  if (item !== null) return item;
  // Null would say that the document is missing.
  throw new ModelError(
    `${pathOfName(document.name)} is not a ${scope.mapping.shape.subject}. A trigger hears of every subclass, so use the repository of their base class.`,
  );
}
