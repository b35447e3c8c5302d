import type { Shape } from '../../codec/member-path';
import { KindlingError } from '../../errors';
import type { Backend, BackendCall } from '../../rest/backend';
import type { QueryTarget } from '../../values/wire';
import type { Client } from '../client';
import { notify } from '../handlers';
import { usageWithin, type Usage } from '../usage';
import type { CallEvent, CallHandler } from './call-event';
import { debug, isDebugging } from './observers';
import { collectionText, queryText } from './redact';
import { CallSpan } from './telemetry';

/** Which public call is being made. */
export interface CallSubject {
  operation: string;
  /** The collection's path, as its repository has it. */
  path?: string;
  shape?: Shape;
  /** The call has several steps, and whoever began it says when it ends. */
  lasting?: boolean;
}

const QUERY_METHODS: ReadonlySet<PropertyKey> = new Set(['runQuery', 'aggregate', 'explain']);
const WRITE_METHODS: ReadonlySet<PropertyKey> = new Set(['commit', 'batchWrite']);

/** What one observed call has done so far. It tells the observers when the call ends. */
export class CallRecord {
  readonly usage: Usage;
  readonly #startedAt = performance.now();
  readonly #span: CallSpan | undefined;
  readonly #collection: string;
  #query: QueryTarget | undefined;
  #batchSize = 0;
  #attempts = 1;
  #reachedServer = false;
  #ended = false;

  constructor(
    private readonly client: Client,
    readonly subject: CallSubject,
    private readonly viewHandlers: Iterable<CallHandler> = [],
  ) {
    this.usage = usageWithin(client.usage);
    this.#collection = collectionText(subject.path ?? '');
    this.#span = client.observers.hasTelemetry ? CallSpan.of(subject.operation, this.#collection) : undefined;
  }

  /** A backend whose requests count as this call's. Each of its methods takes the call's options last. */
  watch(backend: Backend): Backend {
    return new Proxy(backend, {
      get:
        (_, method) =>
        (...args: unknown[]) => {
          this.noteRequest(QUERY_METHODS.has(method) ? (args[1] as QueryTarget) : undefined);
          if (WRITE_METHODS.has(method)) this.#batchSize += (args[1] as unknown[]).length;
          const call = args.pop() as BackendCall;
          const counted: BackendCall = { ...call, onAttempt: this.#retryCounter(call.onAttempt) };
          return this.within(() => Reflect.apply(Reflect.get(backend, method), backend, [...args, counted]));
        },
    });
  }

  /** Runs a task under the call's span, so that the spans which it starts become children. */
  within<R>(task: () => R): R {
    return this.#span ? this.#span.within(task) : task();
  }

  /** The call goes to the server, perhaps with a query. */
  noteRequest(query?: QueryTarget): void {
    this.#reachedServer = true;
    this.#query ??= query;
  }

  noteRetry(): void {
    this.#attempts++;
  }

  /** Tells the observers, once. A call that neither reached the server nor failed is not worth telling. */
  end(failure?: { error: unknown }): void {
    if (this.#ended) return;
    this.#ended = true;
    if (!this.#reachedServer && !failure) return this.#span?.drop();
    const event: CallEvent = {
      operation: this.subject.operation,
      collection: this.#collection,
      ...(this.#query && { query: queryText(this.#query.structuredQuery, this.subject.shape) }),
      durationMs: performance.now() - this.#startedAt,
      attempts: this.#attempts,
      ...this.usage,
      ...(failure && { error: withoutDetails(failure.error) }),
    };
    if (isDebugging) debug('%s', lineOf(event));
    this.#span?.end(event, this.client, this.#batchSize);
    notify([...this.viewHandlers, ...this.client.observers.handlers], event);
  }

  #retryCounter(alsoTell: (() => void) | undefined): () => void {
    let requests = 0;
    return () => {
      if (requests++ > 0) this.noteRetry();
      alsoTell?.();
    };
  }
}

/** An error of the same class, with nothing but the constants that say what kind of failure it is. */
function withoutDetails(error: unknown): Error {
  const { name = 'Error', status, code } = (error instanceof Error ? error : {}) as NonNullable<CallEvent['error']>;
  const isOurs = error instanceof KindlingError;
  const constant = isOurs ? (status ?? code) : undefined;
  const redacted = Object.assign(new Error(constant ?? name), { name }, constant && (status ? { status } : { code }));
  redacted.stack = constant ? `${name}: ${constant}` : name;
  return isOurs ? (Object.setPrototypeOf(redacted, Object.getPrototypeOf(error) as object) as Error) : redacted;
}

function lineOf({ operation, collection, query, durationMs, error, ...counts }: CallEvent): string {
  const figures = Object.entries(counts).map(([name, count]) => `${name}=${count}`);
  const parts = [operation, collection, query, `${durationMs.toFixed(1)}ms`, ...figures, error?.stack];
  // Names are the application's own text, which must not begin a line of its own in a log.
  return parts
    .filter(Boolean)
    .join(' ')
    .replace(/\p{Cc}/gu, ' ');
}
