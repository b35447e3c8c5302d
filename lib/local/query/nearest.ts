import { doubleValue, isVectorValue, putOwn, vectorElements } from '../../values/fields';
import type { FindNearest, WireValue } from '../../values/wire';
import { ApiError } from '../api-error';
import type { StoredDocument } from '../store/document';
import { fieldReader } from './filter';

type Measure = (a: readonly number[], b: readonly number[]) => number;

const dot: Measure = (a, b) => a.reduce((sum, element, i) => sum + element * b[i], 0);

const MEASURES: Record<FindNearest['distanceMeasure'], Measure> = {
  EUCLIDEAN: (a, b) => Math.sqrt(a.reduce((sum, element, i) => sum + (element - b[i]) ** 2, 0)),
  COSINE: (a, b) => 1 - dot(a, b) / (magnitude(a) * magnitude(b)),
  DOT_PRODUCT: dot,
};

/** The candidates nearest to the query's vector, nearest first, each with its distance if that was asked for. */
export function findNearest(candidates: readonly StoredDocument[], search: FindNearest): StoredDocument[] {
  const { distanceMeasure, distanceResultField, distanceThreshold } = search;
  const read = fieldReader(search.vectorField.fieldPath);
  const wanted = numbersOf(search.queryVector);
  // A larger dot product is nearer.
  const sign = distanceMeasure === 'DOT_PRODUCT' ? -1 : 1;
  const measured = candidates.flatMap((document) => {
    const value = read(document);
    if (!value || !isVectorValue(value) || vectorElements(value).length !== wanted.length) return [];
    const distance = MEASURES[distanceMeasure](numbersOf(value), wanted);
    return distance * sign <= (distanceThreshold ?? Infinity * sign) * sign ? [{ document, distance }] : [];
  });
  measured.sort((a, b) => (a.distance - b.distance) * sign);
  return measured.slice(0, search.limit).map(({ document, distance }) => {
    if (distanceResultField === undefined) return document;
    const fields = { ...document.fields };
    // The name is one key, dots and all.
    putOwn(fields, distanceResultField, doubleValue(distance));
    return { ...document, fields };
  });
}

function magnitude(vector: readonly number[]): number {
  const length = Math.sqrt(dot(vector, vector));
  if (length !== 0) return length;
  throw new ApiError(
    'FAILED_PRECONDITION',
    'Cannot compute cosine distance against a vector with a magnitude of zero.',
  );
}

function numbersOf(vector: WireValue): number[] {
  return vectorElements(vector).map((element) => Number(element.doubleValue));
}
