export const QUERY_SIZE = 10_000;
export const GETS = 500;
export const BATCHES = 10;
export const BATCH_SIZE = 500;

export const CLIENTS = {
  ours: 'kindling-odm',
  floor: 'Floor',
  lite: 'Lite SDK',
  grpc: 'SDK, gRPC',
  rest: 'SDK, REST',
  fireorm: 'fireorm',
};
export type ClientName = keyof typeof CLIENTS;

export const PEERS: readonly ClientName[] = ['lite', 'grpc', 'rest', 'fireorm'];

export type JobName = 'query' | 'get' | 'create' | 'start';

export interface Job {
  title: string;
  /** The target for the fastest peer's time over ours. */
  minSpeedUp: number;
  /** The target for our time over the floor's. */
  maxOverFloor?: number;
}

export const JOBS: Record<JobName, Job> = {
  query: { title: 'Query of 10,000 documents', minSpeedUp: 1.6, maxOverFloor: 1.1 },
  get: { title: '500 gets, one after another', minSpeedUp: 3 },
  create: { title: '10 batches of 500 creates', minSpeedUp: 1.5 },
  start: { title: 'Process start to first document', minSpeedUp: 1 },
};

/** Each growth check runs at this many documents, and at a tenth of it. */
export const GROWTH_SIZES = { stream: 1_000_000, saveMany: 200_000, find: 100_000, listen: 10_000 };
export type GrowthName = keyof typeof GROWTH_SIZES;

export const HEAP_LIMIT_MB = 128;
/** How much more a document may cost in a result ten times as large, and still count as level. */
export const MAX_FIND_GROWTH = 1.25;
