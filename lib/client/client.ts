import type { Auth } from '../auth/auth';
import { serverIdentity, type Credentials } from '../auth/credentials';
import { messageOf } from '../codec/kinds';
import { ModelError } from '../errors';
import { clientClosed } from '../rest/call-errors';
import type { TokenSource } from '../rest/token-source';
import { Transport, type TransportOptions } from '../rest/transport';
import { databaseName } from '../values/resource-path';
import { DocumentCache, type CacheOptions } from './cache';
import { within } from './waiting';

/** Options of `new Firestore()`. */
export interface FirestoreOptions extends TransportOptions {
  /** Default: the project of the credentials, or of `GOOGLE_CLOUD_PROJECT` and its like. */
  projectId?: string;
  /** Default: `(default)`. */
  databaseId?: string;
  /** Default: Application Default Credentials. */
  credentials?: Credentials;
  /** Acts as this `Auth`'s signed-in user, under security rules, in place of `credentials`. */
  auth?: Auth;
  cache?: CacheOptions;
}

/** Operations so far, as Firestore bills them. */
export interface Usage {
  reads: number;
  writes: number;
  deletes: number;
}

export type ErrorHandler = (error: Error) => unknown;

/** How long `close` waits for running calls to get their requests out. One of them may itself be waiting for it. */
const CLOSING_GRACE_MS = 10_000;

const OPTIONS = [
  'projectId',
  'databaseId',
  'credentials',
  'auth',
  'emulatorHost',
  'timeoutMs',
  'retry',
  'cache',
  'dispatcher',
];

/** What a `Firestore` shares with its `as` views: connections, cache, counters and error handlers. */
export class Client {
  readonly transport: Transport;
  readonly serverTokens: TokenSource;
  readonly cache: DocumentCache;
  readonly usage: Usage = { reads: 0, writes: 0, deletes: 0 };
  readonly errorHandlers = new Set<ErrorHandler>();
  /** How to end each listener, with whose it is. */
  readonly listeners = new Map<(error?: Error) => void, object>();
  readonly #projectId: () => string | Promise<string>;
  readonly #databaseId: string;
  readonly #reported = new WeakSet<object>();
  #database: string | undefined;
  #calls = 0;
  #onIdle: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: FirestoreOptions) {
    const { projectId, databaseId = '(default)', credentials, auth, cache, dispatcher, timeoutMs, retry } = options;
    const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
    if (unknown) throw new ModelError(`Firestore has no option "${unknown}". It takes ${OPTIONS.join(', ')}.`);
    if (auth && credentials)
      throw new ModelError("Give `auth` (an end user's rights) or `credentials` (the server's), not both.");
    if (typeof databaseId !== 'string' || !/^[^\s/]+$/.test(databaseId)) {
      throw new ModelError(
        'databaseId must be "(default)" or a database\'s name: not empty, and without spaces or "/".',
      );
    }
    const emulatorHost = options.emulatorHost ?? process.env.FIRESTORE_EMULATOR_HOST;
    this.transport = new Transport({ emulatorHost, dispatcher, timeoutMs, retry });
    const identity = serverIdentity({ credentials, projectId, dispatcher, emulated: this.transport.emulated });
    this.serverTokens = identity.tokens;
    this.#projectId = identity.projectId;
    this.#databaseId = databaseId;
    this.cache = new DocumentCache(cache);
  }

  /** `projects/P/databases/D`. It only has to be waited for where the machine must be asked for its project. */
  database(): string | Promise<string> {
    if (this.#database !== undefined) return this.#database;
    const remember = (projectId: string): string => (this.#database = databaseName(projectId, this.#databaseId));
    const projectId = this.#projectId();
    return typeof projectId === 'string' ? remember(projectId) : projectId.then(remember);
  }

  /** The database's name, if a call has worked it out or it takes no waiting. */
  knownDatabase(): string | undefined {
    const database = this.database();
    if (typeof database === 'string') return database;
    // The next call meets the same failure, and has a caller to tell.
    database.catch(() => undefined);
    return undefined;
  }

  checkOpen(): void {
    if (this.#closing) throw clientClosed();
  }

  /** Counts a public call as running until {@link endCall}. */
  beginCall(): void {
    this.#calls++;
  }

  endCall(): void {
    if (--this.#calls === 0) this.#onIdle?.();
  }

  /** Refuses new calls, lets running ones finish, and closes the sockets. */
  close(): Promise<void> {
    const closeTransport = (): Promise<void> => this.transport.close();
    if (this.#calls === 0) return (this.#closing ??= closeTransport());
    return (this.#closing ??= within(new Promise<void>((resolve) => (this.#onIdle = resolve)), {
      timeoutMs: CLOSING_GRACE_MS,
    }).then(closeTransport, closeTransport));
  }

  /** Shows a failure to the `onError` handlers, once. One that nobody else has taken is a warning without them. */
  report(failure: unknown, handled: boolean, ofView: Iterable<ErrorHandler> = []): void {
    const error = typeof failure === 'object' && failure !== null ? (failure as Error) : new Error(String(failure));
    if (this.#reported.has(error)) return;
    this.#reported.add(error);
    const handlers = [...ofView, ...this.errorHandlers];
    if (!handled && handlers.length === 0) warn(error);
    for (const handler of handlers) callSafely(() => handler(error), warn);
  }
}

/** Calls a user's handler, whose throw or rejection must harm nothing else. */
export function callSafely(handler: () => unknown, onFailure: (error: unknown) => void): void {
  try {
    Promise.resolve(handler()).catch(onFailure);
  } catch (error) {
    onFailure(error);
  }
}

function warn(error: unknown): void {
  process.emitWarning(messageOf(error), {
    type: (error as Error | undefined)?.name ?? 'Error',
    code: 'KINDLING_UNHANDLED',
  });
}
