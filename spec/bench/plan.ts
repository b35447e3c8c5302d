export const QUERY_SIZE = 10_000;
export const GETS = 500;
export const BATCHES = 10;
export const BATCH_SIZE = 500;
export const LISTS = 100;
export const LIST_SIZE = 100;
export const EDITS = 250;
export const BURSTS = 10;
export const BURST_SIZE = 50;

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

export type JobName = 'query' | 'get' | 'create' | 'list' | 'nest' | 'checked' | 'edit' | 'burst' | 'start';

export interface Job {
  title: string;
  /** The target for the fastest peer's time over ours. */
  minSpeedUp?: number;
  /** The target for our time over the floor's. */
  maxOverFloor?: number;
  /** Our models have validation rules. The peers validate nothing. */
  rules?: boolean;
}

export const JOBS: Record<JobName, Job> = {
  query: { title: 'Query of 10,000 documents', minSpeedUp: 1.8, maxOverFloor: 1.1 },
  get: { title: '500 gets, one after another', minSpeedUp: 3.5 },
  create: { title: '10 batches of 500 creates', minSpeedUp: 1.6 },
  list: { title: '100 times, find 100 as JSON', minSpeedUp: 1.6, rules: true },
  nest: { title: 'The same, served through Nest', rules: true },
  checked: { title: '10 batches of 500 creates, with rules', minSpeedUp: 1.3, rules: true },
  edit: { title: '250 times get, change, save', minSpeedUp: 3, rules: true },
  burst: { title: '10 times, 50 gets at once', minSpeedUp: 7, rules: true },
  start: { title: 'Process start to first document', minSpeedUp: 1.1 },
};

export const TOOL_SIZES = { audit: 200_000, migrate: 200_000, export: 200_000, import: 200_000 };

/** Each growth check runs at this many documents, and at a tenth of it. */
export const GROWTH_SIZES = { stream: 1_000_000, saveMany: 200_000, find: 100_000, listen: 10_000, ...TOOL_SIZES };
export type GrowthName = keyof typeof GROWTH_SIZES;

export const HEAP_LIMIT_MB = 128;
/** How much more a document may cost in a result ten times as large, and still count as level. */
export const MAX_FIND_GROWTH = 1.25;
