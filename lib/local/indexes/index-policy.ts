import type { Aggregation, StructuredQuery } from '../../values/wire';
import type { StoredDocument } from '../store/document';
import type { IndexDefinitions } from './definitions';
export class IndexPolicy {
  constructor(_options: { enforced?: IndexDefinitions }) {}
  checkQuery(_database: string, _query: StructuredQuery, _aggregations: readonly Aggregation[]): void {}
  checkEntries(_document: StoredDocument): void {}
  needed(): IndexDefinitions {
    throw new Error('Indexes are not implemented yet.');
  }
}
