import { serverIdentity } from '../auth/credentials';
import { AuthError } from '../errors';
import { ProtocolChoice } from '../listen/protocol-choice';
import { clientClosed } from '../rest/call-errors';
import { DEFAULT_UNIVERSE } from '../rest/origin';
import type { TokenSource } from '../rest/token-source';
import { Transport } from '../rest/transport';
import { databaseName } from '../values/resource-path';
import { DocumentCache } from './cache';
import { notify, warnUnhandled } from './handlers';
import { Observers } from './observe/observers';
import { checkFirestoreOptions, type FirestoreOptions } from './options';
import type { Usage } from './usage';
import { within } from './waiting';

export type ErrorHandler = (error: Error) => unknown;

/** How long `close` waits for running calls to get their requests out. One of them may itself be waiting for it. */
const CLOSING_GRACE_MS = 10_000;

const NO_SERVER_TOKENS: TokenSource = {
  token() {
    throw endUsersOnly();
  },
  invalidate: () => false,
};

export function endUsersOnly(): AuthError {
  return new AuthError('END_USERS_ONLY', 'This client is endUsersOnly, so every call must go through as(idToken).');
}

/** What a `Firestore` shares with its `as` views: connections, cache, counters and observers. */
export class Client {
  readonly transport: Transport;
  readonly serverTokens: TokenSource;
  readonly cache: DocumentCache;
  readonly observers: Observers;
  readonly databaseId: string;
  readonly edition: NonNullable<FirestoreOptions['edition']>;
  readonly protocolChoice: ProtocolChoice;
  readonly endUsersOnly: boolean;
  /** The names under which a Nest application has it, for `@Transactional`. */
  readonly connectionNames = new Set<string>();
  readonly usage: Usage = { reads: 0, writes: 0, deletes: 0 };
  readonly errorHandlers = new Set<ErrorHandler>();
  /** How to end each listener, with whose it is. */
  readonly listeners = new Map<(error?: Error) => void, object>();
  readonly #projectId: () => string | Promise<string>;
  readonly #reported = new WeakSet<object>();
  #database: string | undefined;
  #calls = 0;
  #onIdle: (() => void) | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: FirestoreOptions) {
    checkFirestoreOptions(options);
    const { projectId, databaseId = '(default)', credentials, auth, cache, dispatcher } = options;
    const { endpoint, timeoutMs, retry } = options;
    this.endUsersOnly = options.endUsersOnly ?? false;
    this.edition = options.edition ?? 'standard';
    this.observers = new Observers(options.telemetry ?? true);
    const emulatorHost = options.emulatorHost ?? process.env.FIRESTORE_EMULATOR_HOST;
    this.transport = new Transport({ emulatorHost, endpoint, dispatcher, timeoutMs, retry }, () =>
      auth || this.endUsersOnly ? DEFAULT_UNIVERSE : identity.universeDomain(),
    );
    this.protocolChoice = new ProtocolChoice(this.transport, options.listenOver);
    // Like an emulator's client, one for end users looks for no key, and takes its project from the variables alone.
    const emulated = this.transport.emulated || this.endUsersOnly;
    const identity = serverIdentity({ credentials, projectId, dispatcher, emulated });
    this.serverTokens = this.endUsersOnly ? NO_SERVER_TOKENS : identity.tokens;
    this.#projectId = identity.projectId;
    this.databaseId = databaseId;
    this.cache = new DocumentCache(cache);
  }

  /** `projects/P/databases/D`. It only has to be waited for where the machine must be asked for its project. */
  database(): string | Promise<string> {
    if (this.#database !== undefined) return this.#database;
    const remember = (projectId: string): string => (this.#database = databaseName(projectId, this.databaseId));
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
    if (!handled && handlers.length === 0) warnUnhandled(error);
    notify(handlers, error);
  }
}
