import { FirestoreError, ModelError, type FirestoreStatus } from '../errors';
import { errorOfStatus } from '../rest/status-error';
import type { Transport } from '../rest/transport';
import { isTransient } from './transient';

/** The protocols over which changes can be pushed. */
export type ListenProtocol = 'webchannel' | 'grpc';

/** The `listenOver` option. */
export type ListenOver = 'auto' | ListenProtocol;

const SETTINGS: readonly unknown[] = ['auto', 'webchannel', 'grpc'] satisfies ListenOver[];
/** The statuses with which WebChannel might refuse a caller whom gRPC would accept. */
const REFUSALS: readonly FirestoreStatus[] = ['PERMISSION_DENIED', 'UNAUTHENTICATED', 'UNIMPLEMENTED'];
/** How the local server words a failure that a test has asked for. That test expects its listener to fail. */
const PLANNED_FAILURE = /failNext\(\)/;

/** Which protocol a client's listeners use. Under `'auto'`, that is the first over which a snapshot arrives. */
export class ProtocolChoice {
  readonly #transport: Transport;
  readonly #setting: ListenOver;
  #chosen: ListenProtocol | undefined;

  constructor(transport: Transport, listenOver: ListenOver = 'auto') {
    if (!SETTINGS.includes(listenOver)) {
      const found = typeof listenOver === 'string' ? JSON.stringify(listenOver) : String(listenOver);
      throw new ModelError(`listenOver must be 'auto', 'webchannel' or 'grpc', not ${found}.`);
    }
    this.#transport = transport;
    this.#setting = listenOver;
    if (listenOver !== 'auto') this.#chosen = listenOver;
    // gRPC cannot go through a dispatcher, and must not go around one unasked.
    else if (transport.borrowsDispatcher) this.#chosen = 'webchannel';
  }

  /** The protocol for a new listener. */
  get protocol(): ListenProtocol {
    return this.#chosen ?? 'webchannel';
  }

  /** The choice for an end user. It never falls back, since WebChannel is known to accept users' tokens. */
  forEndUser(): ProtocolChoice {
    return new ProtocolChoice(this.#transport, this.#setting === 'auto' ? 'webchannel' : this.#setting);
  }

  /** Notes that a snapshot has arrived over a protocol. */
  worked(protocol: ListenProtocol): void {
    this.#chosen ??= protocol;
  }

  /** Whether gRPC is to be tried after this failure of WebChannel. */
  fallsBackAfter(error: Error): error is FirestoreError {
    if (this.#chosen === 'webchannel' || !(error instanceof FirestoreError)) return false;
    return REFUSALS.includes(error.status) && !(this.#transport.emulated && PLANNED_FAILURE.test(error.message));
  }
}

/** The error that says what each protocol answered. It has gRPC's status if Firestore answered there, else WebChannel's. */
export function bothRefused(webChannel: FirestoreError, grpc: Error): FirestoreError {
  const answered = grpc instanceof FirestoreError && !isTransient(grpc, true);
  const [first, second] = answered ? [grpc, webChannel] : [webChannel, grpc];
  const [firstName, secondName] = answered ? ['gRPC', 'WebChannel'] : ['WebChannel', 'gRPC'];
  const secondStatus = second instanceof FirestoreError ? second.status : second.name;
  const both = `That is ${first.status} over ${firstName}. Over ${secondName} it was ${secondStatus}: ${second.message}`;
  return errorOfStatus(first.status, `${first.message} (${both})`);
}
