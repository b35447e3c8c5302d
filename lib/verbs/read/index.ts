// The reads that are more than a get. They are loaded on first use.
export { aggregate, count } from './aggregates';
export { explain } from './explain';
export { iterate } from './iterate';
export { listCollections, listIds } from './listings';
export { find, findOne, nearest, page } from './queries';
export { stream } from './stream';
