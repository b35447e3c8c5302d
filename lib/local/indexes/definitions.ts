// The contents of `firestore.indexes.json`.
import { formatFieldPath, splitFieldPath } from '../../values/field-path';
import type { JsonPlace } from '../config/json-place';

/** One field of a composite index. It has one of `order`, `arrayConfig` and `vectorConfig`. */
export interface IndexField {
  fieldPath: string;
  order?: 'ASCENDING' | 'DESCENDING';
  arrayConfig?: 'CONTAINS';
  vectorConfig?: { dimension: number; flat?: object };
}

export type QueryScope = 'COLLECTION' | 'COLLECTION_GROUP';

/** An index over several fields, or a vector index. */
export interface CompositeIndex {
  collectionGroup: string;
  queryScope: QueryScope;
  fields: IndexField[];
}

/** The single-field indexes of one field, in place of the automatic ones. */
export interface FieldOverride {
  collectionGroup: string;
  fieldPath: string;
  ttl?: boolean;
  indexes: (Pick<IndexField, 'order' | 'arrayConfig'> & { queryScope: QueryScope })[];
}

/** The contents of a `firestore.indexes.json`. */
export interface IndexDefinitions {
  indexes: CompositeIndex[];
  fieldOverrides: FieldOverride[];
}

/** The same, typed loosely enough for an imported JSON file. It is checked when the server starts. */
export interface IndexDefinitionsInput {
  indexes?: readonly object[];
  fieldOverrides?: readonly object[];
}

/** Checks definitions and copies the parts that matter here. */
export function readDefinitions(root: JsonPlace): IndexDefinitions {
  const { indexes, fieldOverrides } = root.object();
  if (indexes === undefined && fieldOverrides === undefined && Object.keys(root.object()).length > 0) {
    root.fail('an object with "indexes" or "fieldOverrides"');
  }
  return {
    indexes: root.at('indexes').list([]).map(readIndex),
    fieldOverrides: root.at('fieldOverrides').list([]).map(readOverride),
  };
}

function readIndex(index: JsonPlace): CompositeIndex {
  // Files from early versions of the Firebase CLI have `collectionId` and `mode`, which it still reads.
  const isLegacy = index.object().collectionGroup === undefined && index.object().collectionId !== undefined;
  const collectionGroup = index.at(isLegacy ? 'collectionId' : 'collectionGroup').text();
  const queryScope = readScope(index);
  const fields = index.at('fields').list();
  if (fields.length === 0) index.at('fields').fail('a list of one or more fields');
  return { collectionGroup, queryScope, fields: fields.map(readField) };
}

function readField(field: JsonPlace): IndexField {
  const fieldPath = readPath(field.at('fieldPath'));
  if (field.object().vectorConfig === undefined) return { fieldPath, ...readMode(field) };
  const dimension = field.at('vectorConfig').at('dimension');
  if (!Number.isInteger(dimension.value) || (dimension.value as number) < 1) dimension.fail('a whole number above 0');
  return { fieldPath, vectorConfig: { dimension: dimension.value as number, flat: {} } };
}

function readOverride(override: JsonPlace): FieldOverride {
  const path = override.at('fieldPath');
  return {
    collectionGroup: override.at('collectionGroup').text(),
    fieldPath: path.value === '*' ? '*' : readPath(path),
    indexes: override
      .at('indexes')
      .list()
      .map((index) => ({ ...readMode(index), queryScope: readScope(index) })),
  };
}

function readMode(place: JsonPlace): Pick<IndexField, 'order' | 'arrayConfig'> {
  const { order, arrayConfig, mode } = place.object();
  if ([order, arrayConfig, mode].filter((member) => member !== undefined).length !== 1) {
    place.fail('an object with either "order" or "arrayConfig"');
  }
  if (order !== undefined) return { order: place.at('order').oneOf('ASCENDING', 'DESCENDING') };
  if (arrayConfig !== undefined) return { arrayConfig: place.at('arrayConfig').oneOf('CONTAINS') };
  const legacy = place.at('mode').oneOf('ASCENDING', 'DESCENDING', 'ARRAY_CONTAINS');
  return legacy === 'ARRAY_CONTAINS' ? { arrayConfig: 'CONTAINS' } : { order: legacy };
}

function readScope(place: JsonPlace): QueryScope {
  const scope = place.at('queryScope');
  return scope.value === undefined ? 'COLLECTION' : scope.oneOf('COLLECTION', 'COLLECTION_GROUP');
}

/** Respelled as queries spell it. */
function readPath(place: JsonPlace): string {
  return formatFieldPath(splitFieldPath(place.text(), true) ?? place.fail('a field path such as "address.city"'));
}
