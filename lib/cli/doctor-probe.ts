import { isDeepStrictEqual } from 'node:util';
import type { Client } from '../client/client';
import type { FirestoreOptions } from '../client/options';
import { sessions } from '../client/session';
import type { Usage } from '../client/usage';
import { within } from '../client/waiting';
import { FirestoreError, type FirestoreStatus } from '../errors';
import { ProtocolChoice, type ListenProtocol } from '../listen/protocol-choice';
import { PushWatcher } from '../listen/push-watcher';
import { Firestore } from '../repository/firestore';
import type { PlainCollection } from '../repository/plain-collection';
import type { Target } from '../tools/command/conduct';
import { autoId } from '../values/auto-id';
import { fullName } from '../values/resource-path';

const DEADLINE_MS = 10_000;
/** An application's listener would try for ever, so these are far shorter than its own. */
const LISTEN_TIMING = { handshakeMs: 5000, bufferedMs: 3000, outageMs: 0 };
const ID = 'probe';
/** WebChannel counts lengths in UTF-16, which only text outside ASCII puts to the test. */
const TEXT = 'é€😀';
/** The statuses with which a server refuses a write before it has applied any of it. */
const REFUSED: readonly FirestoreStatus[] = [
  'PERMISSION_DENIED',
  'UNAUTHENTICATED',
  'NOT_FOUND',
  'FAILED_PRECONDITION',
  'INVALID_ARGUMENT',
  'UNIMPLEMENTED',
];

interface ProbeData {
  text: string;
  count: number;
}

/** One document in a collection of its own, and the calls that the doctor makes on it. Each throws if it fails. */
export class Probe {
  target: Target | undefined;
  /** Also true after a write whose answer was lost. */
  mayHaveWritten = false;
  readonly secrets: string[] = [];
  readonly #db: Firestore;
  readonly #client: Client;
  readonly #collectionId = `kindling-doctor-${autoId()}`;
  readonly #collection: PlainCollection<ProbeData>;
  #written = false;

  constructor(options: FirestoreOptions) {
    this.#db = new Firestore({ ...options, timeoutMs: DEADLINE_MS, retry: { maxAttempts: 3 } });
    this.#client = sessions.get(this.#db)!.client;
    this.#collection = this.#db.collection<ProbeData>(this.#collectionId);
  }

  get document(): string {
    return `${this.#collectionId}/${ID}`;
  }

  get usage(): Usage {
    return this.#db.usage();
  }

  /** Finds the project, and gets a token. */
  signIn(): Promise<void> {
    const signIn = async (): Promise<void> => {
      const { transport, serverTokens } = this.#client;
      const database = await this.#client.database();
      this.target = { database, origin: transport.origin, emulated: transport.emulated };
      const token = await serverTokens.token();
      if (token && !transport.emulated) this.secrets.push(token.value);
    };
    return within(signIn(), { timeoutMs: DEADLINE_MS });
  }

  async write(): Promise<void> {
    // A read comes first, so that a server which is out of reach leaves no doubt about what was written.
    await this.#collection.exists(ID);
    try {
      await this.#collection.set(ID, { text: TEXT, count: 1 });
      this.#written = this.mayHaveWritten = true;
    } catch (error) {
      this.mayHaveWritten = !(error instanceof FirestoreError && REFUSED.includes(error.status));
      throw error;
    }
  }

  async query(): Promise<void> {
    const found = await this.#collection.find({ where: { text: TEXT } });
    checkSame(
      'The query',
      found.map(({ data }) => data),
      this.#written ? [{ text: TEXT, count: 1 }] : [],
    );
  }

  async transact(): Promise<void> {
    await this.#db.transaction(async (tx) => {
      const { data } = await this.#collection.in(tx).getOrFail(ID);
      await this.#collection.in(tx).update(ID, { count: data.count + 1 });
    });
    checkSame('A read after the transaction', (await this.#collection.get(ID))?.data, { text: TEXT, count: 2 });
  }

  /** Waits for a first snapshot, and then for a change to be pushed. A handshake alone would prove nothing. */
  async listen(protocol: ListenProtocol, signal: AbortSignal): Promise<void> {
    const { transport, serverTokens, usage } = this.#client;
    const { database } = this.target!;
    const watcher = new PushWatcher(transport, serverTokens, LISTEN_TIMING, new ProtocolChoice(transport, protocol));
    const text = `${TEXT} ${protocol}`;
    let change: Promise<unknown> | undefined;
    let timer: NodeJS.Timeout | undefined;
    try {
      await new Promise<void>((resolve, reject) => {
        const late = (): string =>
          `${change ? 'A change' : 'The first snapshot'} did not arrive within ${DEADLINE_MS / 1000} s.`;
        timer = setTimeout(() => reject(new FirestoreError('DEADLINE_EXCEEDED', late())), DEADLINE_MS);
        signal.addEventListener('abort', () => reject(signal.reason));
        watcher.watch(
          database,
          { document: fullName(database, this.document) },
          {
            next: ({ documents: [document] }) => {
              usage.reads++;
              if (!this.#written || document?.fields?.text?.stringValue === text) resolve();
              else change ??= this.#collection.update(ID, { text }).catch(reject);
            },
            error: reject,
            outage: (outage) => reject(outage.cause),
          },
        );
      });
    } finally {
      clearTimeout(timer);
      await Promise.all([watcher.close(), change]);
    }
  }

  async cleanUp(): Promise<void> {
    await this.#collection.delete(ID);
  }

  close(): Promise<void> {
    return this.#db.close();
  }
}

function checkSame(subject: string, found: unknown, written: unknown): void {
  if (!isDeepStrictEqual(found, written))
    throw new FirestoreError('DATA_LOSS', `${subject} did not give what was written.`);
}
