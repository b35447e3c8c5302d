import type * as Api from '@opentelemetry/api';
import type { Client } from '../client';
import type { CallEvent } from './call-event';

const SCOPE_NAME = 'kindling-odm';
const DURATION = 'db.client.operation.duration';
const BUCKETS = [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10];

let loaded: typeof Api | null | undefined;
const histograms = new WeakMap<Api.MeterProvider, Api.Histogram>();

/** The peer is optional. Bundlers accept a missing package only inside a `try`. */
function openTelemetry(): typeof Api | null {
  try {
    return (loaded ??= loaded === null ? null : (require('@opentelemetry/api') as typeof Api));
  } catch {
    return (loaded = null);
  }
}

/** One call in OpenTelemetry's database conventions. The span starts only once there is something to show. */
export class CallSpan {
  readonly #parent: Api.Context;
  readonly #startTime = Date.now();
  #span: Api.Span | undefined;

  private constructor(
    private readonly api: typeof Api,
    private readonly name: string,
    private readonly attributes: Api.Attributes,
  ) {
    this.#parent = api.context.active();
  }

  static of(operation: string, collection: string): CallSpan | undefined {
    const api = openTelemetry();
    if (!api) return undefined;
    return new CallSpan(api, `${operation} ${collection}`.trim(), {
      'db.system.name': 'firebase.firestore',
      'db.operation.name': operation,
      ...(collection && { 'db.collection.name': collection }),
    });
  }

  within<R>(task: () => R): R {
    return this.api.context.with(this.api.trace.setSpan(this.#parent, this.#started()), task);
  }

  /** Ends a call that has nothing to report. A span that has begun may have children, so it is still closed. */
  drop(): void {
    this.#span?.end();
  }

  end({ query, error, durationMs }: CallEvent, client: Client, batchSize: number): void {
    const shared: Api.Attributes = {
      ...this.attributes,
      ...addressOf(client),
      ...(error && { 'error.type': error.name }),
      ...(error?.status && { 'db.response.status_code': error.status }),
    };
    const span = this.#started().setAttributes(shared);
    if (query) span.setAttribute('db.query.text', query);
    if (batchSize > 1) span.setAttribute('db.operation.batch.size', batchSize);
    if (error) span.setStatus({ code: this.api.SpanStatusCode.ERROR, message: error.message });
    span.end();
    this.#histogram().record(durationMs / 1000, shared, this.#parent);
  }

  #started(): Api.Span {
    const { trace, SpanKind } = this.api;
    const options = { kind: SpanKind.CLIENT, startTime: this.#startTime, attributes: this.attributes };
    return (this.#span ??= trace.getTracer(SCOPE_NAME).startSpan(this.name, options, this.#parent));
  }

  #histogram(): Api.Histogram {
    const provider = this.api.metrics.getMeterProvider();
    let histogram = histograms.get(provider);
    if (!histogram) {
      histogram = provider.getMeter(SCOPE_NAME).createHistogram(DURATION, {
        unit: 's',
        description: 'Duration of database client operations.',
        advice: { explicitBucketBoundaries: BUCKETS },
      });
      histograms.set(provider, histogram);
    }
    return histogram;
  }
}

function addressOf({ transport, databaseId }: Client): Api.Attributes {
  const { hostname, port, protocol } = new URL(transport.origin);
  return {
    'db.namespace': databaseId,
    'server.address': hostname,
    'server.port': Number(port || (protocol === 'https:' ? 443 : 80)),
  };
}
