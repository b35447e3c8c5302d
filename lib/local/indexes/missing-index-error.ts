import { ApiError } from '../api-error';
import type { CompositeIndex, IndexField, QueryScope } from './definitions';
import { withName, type MissingIndex } from './index-catalog';

/** Production's words for a missing index, with a console link that describes it. */
export function missingIndexError(database: string, missing: MissingIndex): ApiError {
  return new ApiError('FAILED_PRECONDITION', describe(database, missing));
}

function describe(database: string, missing: MissingIndex): string {
  const [, projectId, , databaseId] = database.split('/');
  const place = databaseId === '(default)' ? '' : `databases/${databaseId}/`;
  const page = `https://console.firebase.google.com/v1/r/project/${projectId}/firestore/${place}indexes`;
  if ('single' in missing) {
    const { collectionGroup, fieldPath, single } = missing;
    const kind = single.order ? single.order.replace('ENDING', '') : 'CONTAINS';
    const name = `${database}/collectionGroups/${collectionGroup}/fields/${fieldPath}`;
    return (
      `The query requires a ${single.queryScope}_${kind} index for collection ${collectionGroup} and field ` +
      `${fieldPath}. You can create it here: ${page}?create_exemption=` +
      encodeIndex(name, single.queryScope, [{ fieldPath, ...single }])
    );
  }
  const { collectionGroup, queryScope, fields } = missing.composite;
  if (fields.some((field) => field.vectorConfig)) {
    const command = gcloudCommand(projectId, databaseId, missing.composite);
    return `Missing vector index configuration. Please create the required index with the following gcloud command: ${command}`;
  }
  const index = encodeIndex(`${database}/collectionGroups/${collectionGroup}/indexes/_`, queryScope, withName(fields));
  return `The query requires an index. You can create it here: ${page}?create_composite=${index}`;
}

function gcloudCommand(projectId: string, databaseId: string, index: CompositeIndex): string {
  const configOf = ({ order, vectorConfig }: IndexField): string => {
    if (vectorConfig) return `vector-config='{"dimension":"${vectorConfig.dimension}","flat": "{}"}'`;
    return order ? `order=${order}` : 'array-config=CONTAINS';
  };
  return [
    `gcloud firestore indexes composite create --project=${projectId}`,
    ...(databaseId === '(default)' ? [] : [`--database=${databaseId}`]),
    `--collection-group=${index.collectionGroup} --query-scope=${index.queryScope}`,
    ...index.fields.map((field) => `--field-config=${configOf(field)},field-path=${field.fieldPath}`),
  ].join(' ');
}

/** A `google.firestore.admin.v1.Index` message, in base64url. */
function encodeIndex(name: string, scope: QueryScope, fields: readonly IndexField[]): string {
  const encodeField = ({ fieldPath, order }: IndexField): number[] => [
    ...bytesField(1, Buffer.from(fieldPath)),
    ...(order ? enumField(2, order === 'ASCENDING' ? 1 : 2) : enumField(3, 1)),
  ];
  return Buffer.from([
    ...bytesField(1, Buffer.from(name)),
    ...enumField(2, scope === 'COLLECTION' ? 1 : 2),
    ...fields.flatMap((field) => bytesField(3, Buffer.from(encodeField(field)))),
  ]).toString('base64url');
}

function enumField(number: number, value: number): number[] {
  return [number << 3, value];
}

function bytesField(number: number, bytes: Buffer): number[] {
  return [(number << 3) | 2, ...varint(bytes.length), ...bytes];
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)];
}
