import { vectorCodec } from '../codec/scalar-codecs';
import { checkedCount } from '../support/options';
import { Vector, vectorProblem } from '../values/vector';
import type { FindNearest } from '../values/wire';
import type { NearestQuery } from './options';
import type { QueryEncoder } from './query-source';

/** Where the server puts each result's distance. It is taken out again before the document is read. */
export const DISTANCE_FIELD = 'kindling_distance_of_result';

const MOST_NEIGHBOURS = 1000;
const MEASURES = new Map<string, FindNearest['distanceMeasure']>([
  ['euclidean', 'EUCLIDEAN'],
  ['cosine', 'COSINE'],
  ['dotproduct', 'DOT_PRODUCT'],
]);

export function encodeNearest(
  { field, vector, distance, limit }: Record<keyof Omit<NearestQuery<unknown>, 'where'>, unknown>,
  encoder: QueryEncoder,
): FindNearest {
  const distanceMeasure =
    MEASURES.get(String(distance).toLowerCase().replace(/[_-]/, '')) ??
    encoder.fail("distance must be 'euclidean', 'cosine' or 'dotProduct'");
  const { fieldPath, codec } = encoder.field(field);
  if (codec?.json !== 'vector' && !codec?.open && !codec?.custom)
    encoder.writer.fail(`nearest() needs a Vector, but the field holds ${codec?.expected ?? 'an id'}`);
  const problem = Array.isArray(vector) ? vectorProblem(vector) : undefined;
  if (problem) encoder.writer.fail(problem);
  return {
    vectorField: { fieldPath },
    queryVector: encoder.value(vectorCodec, Array.isArray(vector) ? new Vector(vector) : vector),
    distanceMeasure,
    limit: checkedCount('limit', limit, 1, MOST_NEIGHBOURS),
    distanceResultField: DISTANCE_FIELD,
  };
}
