export type CompositeIndex = object;
export type FieldOverride = object;
export type IndexField = object;
export interface IndexDefinitions {
  indexes: CompositeIndex[];
  fieldOverrides: FieldOverride[];
}
export type IndexDefinitionsInput = Partial<IndexDefinitions>;
export function readDefinitions(_json: unknown, _source: string): IndexDefinitions {
  throw new Error('Indexes are not implemented yet.');
}
