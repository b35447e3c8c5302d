import { toApiError, type ApiError } from '../api-error';
import { ListenStream } from '../listen/listen-stream';
import { isTransient } from '../planned-failures';
import { isObject } from '../request/proto-json';
import type { Call } from '../rpc/call';
import type { ServerState } from '../server-state';
import type { OnHangUp } from '../transaction/lock-table';
import type { CallObserver, ClientInfo, CallRequest } from './call-report';
import { HANDLERS, type CallMethod, type StreamMethod } from './handlers';
import { OpenStream, type StreamTransport } from './open-stream';
import { TargetReporter } from './target-reporter';
import { WriteStream, type CommitWrites } from './write-stream';

/** Takes every call of every protocol to its handler, applies `failNext`, and reports the outcome. */
export class Dispatcher {
  constructor(
    private readonly state: ServerState,
    private readonly onCall: CallObserver = () => {},
  ) {}

  /** Resolves to the response, or to an iterable of them if the method streams. Rejects only with an ApiError. */
  async call(request: CallRequest & { method: CallMethod }, onHangUp: OnHangUp): Promise<object> {
    const { method, authorization, resource, body, parameters } = request;
    const startedAt = performance.now();
    let error: ApiError | undefined;
    let response: object | undefined;
    try {
      const database = this.state.database(request.database);
      const call = { database, authorization, resource, body, parameters, onHangUp };
      const failure = this.state.failures.take(method);
      if (failure) failAsPlanned(call, failure, method === 'commit');
      const answer = await HANDLERS[method].run(call);
      if (!HANDLERS[method].streams) response = answer;
      return answer;
    } catch (thrown) {
      throw (error = toApiError(thrown));
    } finally {
      this.onCall({ ...request, response, error, durationMs: performance.now() - startedAt });
    }
  }

  /** Starts a stream on the database with this name. */
  open(method: StreamMethod, name: string, client: ClientInfo, transport: StreamTransport): OpenStream {
    const database = this.state.database(name);
    const opener = { database, authorization: client.authorization };
    const request = { ...client, method, database: name, resource: `${name}/documents`, parameters: {} };
    if (method === 'write') {
      const commit: CommitWrites = (body, onHangUp) => this.call({ ...request, method, body }, onHangUp);
      return new OpenStream(transport, (sink) => new WriteStream({ ...opener, ...sink }, commit));
    }
    const reporter = new TargetReporter((outcome) => this.onCall({ ...request, ...outcome }));
    return new OpenStream(reporter.observe(transport), (sink) => {
      const stream = new ListenStream(database, this.state.failures, { ...opener, ...sink });
      return {
        receive: (message) => reporter.during(message, () => stream.receive(message)),
        heartbeat: () => stream.heartbeat(),
        close: () => stream.close(),
      };
    });
  }
}

/** A failure that would end a transaction in production does so here, or its locks would outlive the test. */
function failAsPlanned({ database, body }: Call, failure: ApiError, isCommit: boolean): never {
  const id = isObject(body) ? body.transaction : undefined;
  const isFinal = failure.status === 'ABORTED' || (isCommit && !isTransient(failure.status));
  if (typeof id === 'string' && isFinal) database.transactions.end(id, 'abandoned');
  throw failure;
}
