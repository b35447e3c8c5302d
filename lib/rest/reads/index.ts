// The reads that are more than a get.
export { AggregationRead } from './aggregation-read';
export { ExplainRead } from './explain-read';
export { listCollectionIds, listDocuments } from './listings';
export { QueryRead } from './query-read';
