import { inspect } from 'node:util';
import { context, metrics, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { failure } from '../../support/canned';
import { Book } from '../../support/models';
import { useWire } from '../../support/wire';

class Reader extends MetricReader {
  protected async onForceFlush() {}
  protected async onShutdown() {}
}

const wire = useWire();
const books = () => wire.db.repository(Book);
const exporter = new InMemorySpanExporter();
const spans = () => exporter.getFinishedSpans();
let reader: Reader;

// The client is made first, as in an application that sets OpenTelemetry up late.
beforeEach(() => {
  exporter.reset();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [(reader = new Reader())] }));
});
afterEach(() => [context, trace, metrics].forEach((api) => api.disable()));

test("a call is one client span under the caller's, retries included", async () => {
  wire.server.failNext({ status: 'UNAVAILABLE' });
  await trace.getTracer('app').startActiveSpan('request', async (span) => {
    await books().find({ where: { title: 'Dune' } });
    span.end();
  });
  const [find, request] = spans();
  expect([spans().length, find.name, find.kind]).toEqual([2, 'find books', SpanKind.CLIENT]);
  expect(find.parentSpanContext?.spanId).toBe(request.spanContext().spanId);
  expect(find.attributes).toEqual({
    ...{ 'db.system.name': 'firebase.firestore', 'db.namespace': '(default)', 'db.collection.name': 'books' },
    ...{ 'db.operation.name': 'find', 'db.query.text': 'where title == ?' },
    ...{ 'server.address': '127.0.0.1', 'server.port': Number(wire.server.host.split(':')[1]) },
  });
});

test("a transaction's calls are its children, and its commit gives the batch size", async () => {
  await wire.db.transactional(async () => {
    await books().get('a');
    await Promise.all(['a', 'b'].map((id) => books().create({ id, title: id })));
  });
  const [get, transaction] = spans();
  expect(spans().map(({ name }) => name)).toEqual(['get books', 'transactional']);
  expect(get.parentSpanContext?.spanId).toBe(transaction.spanContext().spanId);
  expect(transaction.attributes['db.operation.batch.size']).toBe(2);
});

test('a failure is marked, without the id or value that it concerns', async () => {
  await books().create({ id: 'SECRET', title: 'SECRET' });
  await failure(books().create({ id: 'SECRET', title: 'SECRET' }));
  expect(spans()[1]).toMatchObject({
    status: { code: SpanStatusCode.ERROR },
    attributes: { 'error.type': 'AlreadyExistsError', 'db.response.status_code': 'ALREADY_EXISTS' },
  });
  const shown = [
    spans().map(({ name, attributes, status, events }) => [name, attributes, status, events]),
    await reader.collect(),
  ];
  expect(inspect(shown, { depth: null })).not.toContain('SECRET');
});

test('durations go to one histogram, in seconds', async () => {
  const durations: number[] = [];
  wire.db.onCall(({ durationMs }) => durations.push(durationMs / 1000));
  await books().find();
  await books().find();
  expect((await reader.collect()).resourceMetrics.scopeMetrics[0].metrics).toMatchObject([
    {
      descriptor: { name: 'db.client.operation.duration', unit: 's' },
      dataPoints: [
        {
          attributes: { 'db.operation.name': 'find', 'db.collection.name': 'books' },
          value: {
            count: 2,
            sum: durations[0] + durations[1],
            buckets: { boundaries: [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10] },
          },
        },
      ],
    },
  ]);
});

test('telemetry: false turns both off', async () => {
  await wire.connect({ telemetry: false }).repository(Book).find();
  expect([spans(), (await reader.collect()).resourceMetrics.scopeMetrics]).toEqual([[], []]);
});
