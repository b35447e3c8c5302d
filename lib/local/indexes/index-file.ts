import type { IndexDefinitions } from './definitions';
export function readIndexFile(_path: string): { definitions: IndexDefinitions } {
  throw new Error('Indexes are not implemented yet.');
}
