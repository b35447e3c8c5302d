import { formatFieldPath, NAME_FIELD, segmentsOf } from '../../values/field-path';
import type { CompositeIndex, FieldOverride, IndexDefinitions, IndexField } from './definitions';
import type { IndexNeed } from './index-need';

export type SingleFieldIndex = FieldOverride['indexes'][number];

/** The index that would meet a need: a composite, or one more single-field index. */
export type MissingIndex =
  { composite: CompositeIndex } | { collectionGroup: string; fieldPath: string; single: SingleFieldIndex };

const AUTOMATIC: readonly SingleFieldIndex[] = [
  { order: 'ASCENDING', queryScope: 'COLLECTION' },
  { order: 'DESCENDING', queryScope: 'COLLECTION' },
  { arrayConfig: 'CONTAINS', queryScope: 'COLLECTION' },
];

/** The indexes of a database: the automatic ones, and those that are defined. */
export class IndexCatalog {
  readonly definitions: IndexDefinitions;

  constructor(definitions: IndexDefinitions = { indexes: [], fieldOverrides: [] }) {
    this.definitions = structuredClone(definitions);
  }

  /** What a need lacks, or undefined if it is met. */
  missingFor(need: IndexNeed): MissingIndex | undefined {
    if (this.#meets(need)) return undefined;
    const { collectionGroup, queryScope, pinned, suffix } = need;
    const fields = withoutImpliedName([...pinned, ...suffix]);
    const [{ fieldPath, vectorConfig, ...mode }] = fields;
    if (fields.length === 1 && !vectorConfig && fieldPath !== NAME_FIELD) {
      return { collectionGroup, fieldPath, single: { ...mode, queryScope } };
    }
    return { composite: { collectionGroup, queryScope, fields } };
  }

  /** Adds what the needs lack, and nothing that is already served. */
  cover(needs: Iterable<IndexNeed>): void {
    // Narrow needs first: their indexes, merged, may serve the wider ones.
    for (const need of [...needs].sort((a, b) => a.pinned.length - b.pinned.length)) {
      const missing = this.missingFor(need);
      if (!missing) continue;
      if ('composite' in missing) this.definitions.indexes.push(structuredClone(missing.composite));
      else this.#overrideFor(missing.collectionGroup, missing.fieldPath).indexes.push(missing.single);
    }
  }

  /** A field takes the override of the nearest map that holds it, or the collection's `*`. */
  singleFieldIndexes(collectionGroup: string, fieldPath: string): readonly SingleFieldIndex[] {
    if (this.definitions.fieldOverrides.length === 0) return AUTOMATIC;
    const path = segmentsOf(fieldPath);
    for (let length = path.length; length >= 0; length--) {
      const override = this.#findOverride(collectionGroup, length > 0 ? formatFieldPath(path.slice(0, length)) : '*');
      if (override) return override.indexes;
    }
    return AUTOMATIC;
  }

  /** Indexes that end alike can be merged, so together they need only cover the pinned fields. */
  #meets(need: IndexNeed): boolean {
    const { pinned, suffix } = need;
    const isNameOnly = suffix.length === 1 && suffix[0].fieldPath === NAME_FIELD;
    if (isNameOnly && pinned.length === 0 && suffix[0].order === 'ASCENDING') return true;
    const prefixes = this.#candidates(need).flatMap((fields) => {
      const prefix = fields.slice(0, -suffix.length);
      const endsAlike = suffix.every((field, i) => isSameField(field, fields[prefix.length + i]));
      return endsAlike && prefix.every((field) => pinned.some((pin) => pins(pin, field))) ? [prefix] : [];
    });
    return prefixes.length > 0 && pinned.every((pin) => prefixes.flat().some((field) => pins(pin, field)));
  }

  /** The fields of every index that might help, spelled out to the end. */
  #candidates({ collectionGroup, queryScope, pinned, suffix }: IndexNeed): IndexField[][] {
    const composites = this.definitions.indexes
      .filter((index) => index.collectionGroup === collectionGroup)
      // In production, a group's composite index also serves each of its collections.
      .filter((index) => index.queryScope === queryScope || index.queryScope === 'COLLECTION_GROUP')
      .map(({ fields }) => fields);
    const singles = [...pinned, ...suffix]
      .filter(({ fieldPath }) => fieldPath !== NAME_FIELD)
      .flatMap(({ fieldPath }) =>
        this.singleFieldIndexes(collectionGroup, fieldPath)
          .filter((index) => index.queryScope === queryScope)
          .map(({ order, arrayConfig }) => [{ fieldPath, order, arrayConfig }]),
      );
    return [...composites, ...singles].map(withName);
  }

  #findOverride(collectionGroup: string, fieldPath: string): FieldOverride | undefined {
    return this.definitions.fieldOverrides.find(
      (override) => override.collectionGroup === collectionGroup && override.fieldPath === fieldPath,
    );
  }

  /** An override replaces what a field had, so a new one starts with all of that. */
  #overrideFor(collectionGroup: string, fieldPath: string): FieldOverride {
    let override = this.#findOverride(collectionGroup, fieldPath);
    if (!override) {
      const indexes = this.singleFieldIndexes(collectionGroup, fieldPath).map((index) => ({ ...index }));
      this.definitions.fieldOverrides.push((override = { collectionGroup, fieldPath, indexes }));
    }
    return override;
  }
}

/** An index ends with the name, in its last field's direction, unless it says otherwise. A vector index does not. */
export function withName(fields: IndexField[]): IndexField[] {
  const last = fields[fields.length - 1];
  if (fields.some((field) => field.vectorConfig)) return fields.filter(({ fieldPath }) => fieldPath !== NAME_FIELD);
  return last.fieldPath === NAME_FIELD
    ? fields
    : [...fields, { fieldPath: NAME_FIELD, order: last.order ?? 'ASCENDING' }];
}

function withoutImpliedName(fields: IndexField[]): IndexField[] {
  const [name, last] = [fields.at(-1)!, fields.at(-2)];
  if (name.fieldPath !== NAME_FIELD || !last) return fields;
  return name.order === (last.order ?? 'ASCENDING') ? fields.slice(0, -1) : fields;
}

function isSameField(a: IndexField, b: IndexField | undefined): boolean {
  return a.fieldPath === b?.fieldPath && a.order === b.order && a.vectorConfig?.dimension === b.vectorConfig?.dimension;
}

function pins(pin: IndexField, field: IndexField): boolean {
  return pin.fieldPath === field.fieldPath && pin.arrayConfig === field.arrayConfig;
}
