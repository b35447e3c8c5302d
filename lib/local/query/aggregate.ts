import { doubleValue, putOwn } from '../../values/fields';
import type { Aggregation, WireFields, WireValue } from '../../values/wire';
import { MAX_INT64, MIN_INT64 } from '../request/proto-json';
import type { StoredDocument } from '../store/document';
import { fieldReader } from './filter';

/** The paths of the fields that are summed or averaged. */
export function aggregatedFields(aggregations: readonly Aggregation[]): string[] {
  return [...new Set(aggregations.flatMap(({ sum, avg }) => (sum ?? avg)?.field.fieldPath ?? []))];
}

export function aggregate(results: readonly StoredDocument[], aggregations: readonly Aggregation[]): WireFields {
  // Production reads one index for all the figures, so a document that lacks one field is missing from them all.
  const readers = aggregatedFields(aggregations).map(fieldReader);
  const documents = results.filter((document) => readers.every((read) => read(document) !== undefined));
  const figures: WireFields = {};
  for (const aggregation of aggregations) putOwn(figures, aggregation.alias, figureOf(documents, aggregation));
  return figures;
}

function figureOf(documents: readonly StoredDocument[], { count, sum, avg }: Aggregation): WireValue {
  if (count) return { integerValue: String(Math.min(documents.length, Number(count.upTo ?? Infinity))) };
  const read = fieldReader((sum ?? avg)!.field.fieldPath);
  let integers = 0n;
  let doubles: number | undefined;
  let numbers = 0;
  for (const document of documents) {
    const value = read(document)!;
    if (value.integerValue !== undefined) integers += BigInt(value.integerValue);
    else if (value.doubleValue !== undefined) doubles = (doubles ?? 0) + Number(value.doubleValue);
    else continue;
    numbers++;
  }
  const total = Number(integers) + (doubles ?? 0);
  if (avg) return numbers === 0 ? { nullValue: null } : doubleValue(total / numbers + 0);
  const isInteger = doubles === undefined && integers >= MIN_INT64 && integers <= MAX_INT64;
  return isInteger ? { integerValue: String(integers) } : doubleValue(total);
}
