import { ModelError } from '../errors';
import { clientClosed } from './call-errors';
import { type Connections, type HttpDispatcher, openConnections, undiciCanConnect } from './connections';
import { Gate } from './connections/gate';
import { DEFAULT_UNIVERSE, emulatorOrigin, endpointOrigin } from './origin';
import { badOption, type RetryOptions, type RetrySettings, retrySettings } from './retry';

export type { HttpDispatcher, RetryOptions };

export interface TransportOptions {
  /** An emulator or local server to use in place of Google's, such as `127.0.0.1:8080`. */
  emulatorHost?: string;
  /**
   * Another origin than Google's default, such as a regional or private endpoint. It gets real credentials, so plain
   * `http://` is refused unless it is loopback. An emulator, where one is set, is used in its place.
   */
  endpoint?: string;
  /** An undici dispatcher to send requests through. It stays yours to close. */
  dispatcher?: HttpDispatcher;
  /** The deadline of each call, retries included. Default: 60,000. */
  timeoutMs?: number;
  /** `false` sends each request once. */
  retry?: RetryOptions | false;
}

/** A call in flight, as its transport sees it. */
export interface ActiveCall {
  /** The client is closing, and waits for this call. */
  hurry(): void;
}

const DEFAULT_TIMEOUT_MS = 60_000;

/** The connections and settings that all of one client's calls share, whoever they are made as. */
export class Transport {
  readonly emulated: boolean;
  readonly retry: RetrySettings;
  readonly timeoutMs: number;
  /** None on workerd: a queued call would start within another incoming request, and be cut off when that one ends. */
  readonly gate = undiciCanConnect() ? new Gate() : undefined;

  readonly #given: HttpDispatcher | undefined;
  readonly #calls = new Set<ActiveCall>();
  readonly #universeDomain: () => string | undefined;
  #origin: string | undefined;
  #own: Connections | undefined;
  #closing: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;

  /** `universeDomain` is asked at the first need, and gives undefined while the credentials cannot be read. */
  constructor(
    { emulatorHost, endpoint, dispatcher, timeoutMs = DEFAULT_TIMEOUT_MS, retry }: TransportOptions = {},
    universeDomain: () => string | undefined = () => DEFAULT_UNIVERSE,
  ) {
    if (dispatcher !== undefined && typeof dispatcher?.dispatch !== 'function') {
      throw new ModelError('dispatcher must be an undici Dispatcher, such as an Agent or a ProxyAgent.');
    }
    this.emulated = emulatorHost !== undefined && emulatorHost !== '';
    if (endpoint !== undefined) this.#origin = endpointOrigin(endpoint);
    if (this.emulated) this.#origin = emulatorOrigin(emulatorHost);
    this.#universeDomain = universeDomain;
    this.retry = retrySettings(retry, this.emulated);
    this.timeoutMs = checkedTimeout(timeoutMs);
    this.#given = dispatcher;
  }

  /** The emulator's `http://host:port`, the `endpoint`, or Firestore's origin in the credentials' universe. */
  get origin(): string {
    if (this.#origin !== undefined) return this.#origin;
    const domain = this.#universeDomain();
    const origin = `https://firestore.${domain ?? DEFAULT_UNIVERSE}`;
    if (domain !== undefined) this.#origin = origin;
    return origin;
  }

  /** Where calls are sent. The first use loads undici. */
  get dispatcher(): HttpDispatcher {
    return this.#given ?? (this.#own ??= openConnections(this.origin));
  }

  /** Whether the dispatcher is the user's, whose habits are not known. */
  get borrowsDispatcher(): boolean {
    return this.#given !== undefined;
  }

  get closed(): boolean {
    return this.#closing !== undefined;
  }

  /** Connections of their own, without a cap, for listeners. `close` ends whatever still runs on them. */
  openStreamDispatcher(): { dispatcher: HttpDispatcher; close(): Promise<void> } {
    this.#refuseIfClosed();
    if (this.#given) return { dispatcher: this.#given, close: () => Promise.resolve() };
    const dispatcher = openConnections(this.origin);
    return { dispatcher, close: () => dispatcher.destroy() };
  }

  /** Counts a call as in flight until {@link end}. */
  begin(call: ActiveCall): void {
    this.#refuseIfClosed();
    this.#calls.add(call);
  }

  end(call: ActiveCall): void {
    this.#calls.delete(call);
    if (this.#calls.size === 0) this.#onIdle?.();
  }

  /** Refuses new calls, lets those in flight finish, and closes the sockets. */
  close(): Promise<void> {
    if (this.#closing) return this.#closing;
    const idle = new Promise<void>((resolve) => (this.#calls.size === 0 ? resolve() : (this.#onIdle = resolve)));
    this.#closing = idle.then(() => this.#own?.destroy()).then(() => undefined);
    for (const call of this.#calls) call.hurry();
    return this.#closing;
  }

  #refuseIfClosed(): void {
    if (!this.#closing) return;
    throw clientClosed();
  }
}

export function checkedTimeout(timeoutMs: unknown): number {
  if (typeof timeoutMs === 'number' && timeoutMs > 0) return timeoutMs;
  throw badOption('timeoutMs', 'a number of milliseconds above 0, or Infinity', timeoutMs);
}
