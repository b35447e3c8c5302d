import { inspect } from 'node:util';
import { isStatus, STATUS_CODES, type FirestoreStatus } from '../values/status';
import { ApiError } from './api-error';

const METHODS = [
  'batchGet',
  'batchWrite',
  'beginTransaction',
  'commit',
  'createDocument',
  'deleteDocument',
  'getDocument',
  'listCollectionIds',
  'listDocuments',
  'listen',
  'partitionQuery',
  'rollback',
  'runAggregationQuery',
  'runQuery',
  'updateDocument',
  'write',
] as const;

/** The name of one of Firestore's calls. */
export type RpcMethod = (typeof METHODS)[number];

/** Which calls are to fail, and how. */
export interface FailNextOptions {
  /** The status to answer with, such as `'UNAVAILABLE'`. */
  status: FirestoreStatus;
  /**
   * Only this call fails; others pass. By default any call does. `'write'` is a commit on the stream by which Google's
   * web and mobile SDKs write, and `'commit'` covers those too.
   */
  method?: RpcMethod;
  /** How many calls fail. The default is 1; `Infinity` lasts until `reset()`. */
  times?: number;
}

const TRANSIENT: ReadonlySet<FirestoreStatus> = new Set([
  'ABORTED',
  'CANCELLED',
  'DEADLINE_EXCEEDED',
  'INTERNAL',
  'RESOURCE_EXHAUSTED',
  'UNAUTHENTICATED',
  'UNAVAILABLE',
  'UNKNOWN',
] as const);

/** Whether a status is about the moment rather than the request, so that clients try again. */
export function isTransient(status: FirestoreStatus): boolean {
  return TRANSIENT.has(status);
}

/** The failures that a test has asked for, in the order asked. */
export class PlannedFailures {
  #plans: (FailNextOptions & { times: number })[] = [];

  add(options: FailNextOptions): void {
    if (typeof options !== 'object' || options === null) {
      throw new TypeError(`failNext takes { status, method?, times? }, not ${inspect(options)}.`);
    }
    const { status, method, times = 1, ...others } = options;
    const [unknown] = Object.keys(others);
    if (unknown) throw new TypeError(`failNext has no option "${unknown}". It takes status, method and times.`);
    if (!isStatus(status)) throw refusal('status', `one of ${Object.keys(STATUS_CODES).join(', ')}`, status);
    if (method !== undefined && !METHODS.includes(method)) {
      throw refusal('method', `one of ${METHODS.join(', ')}`, method);
    }
    if (times !== Infinity && !(Number.isInteger(times) && times > 0)) {
      throw refusal('times', 'a whole number above 0', times);
    }
    this.#plans.push({ status, method, times });
  }

  /** The error that this call is to fail with, if any. */
  take(method: RpcMethod): ApiError | undefined {
    const names = method === 'write' ? ['write', 'commit'] : [method];
    const plan = this.#plans.find((candidate) => names.includes(candidate.method ?? method));
    if (!plan) return undefined;
    if (--plan.times === 0) this.#plans.splice(this.#plans.indexOf(plan), 1);
    return new ApiError(plan.status, `This ${method} call failed with ${plan.status}, as failNext() asked.`);
  }

  clear(): void {
    this.#plans = [];
  }
}

function refusal(option: string, expected: string, found: unknown): TypeError {
  return new TypeError(`failNext's ${option} must be ${expected}, not ${inspect(found)}.`);
}
