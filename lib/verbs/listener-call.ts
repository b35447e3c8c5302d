import { AsyncResource } from 'node:async_hooks';
import type { Session } from '../client/session';
import type { ListenerHost } from '../listen/pipeline';
import { PollWatcher, type PollOptions, type Reads } from '../listen/poll-watcher';
import type { Watcher, WatchObserver, WatchSnapshot, WatchTarget } from '../listen/watcher';
import { checkSignal } from '../rest/signal-watch';
import { contextOutsideTransaction, inContext, type AsyncContext } from '../support/async-context';
import { addCallerFrames, captureCallSite, type CallSite } from '../support/caller-stack';

/** The frames of our own between the user's call and `enter`, and then a few of the user's. */
const SITE_FRAMES = 10;

/** One call of `listen` or `listenTo`. It ties the listener to the client's cache, counters and observers. */
export class ListenerCall implements ListenerHost {
  readonly initialDelayMs: number;
  readonly signal: AbortSignal | undefined;
  readonly #session: Session;
  readonly #source: Watcher;
  readonly #isPushed: boolean;
  /** A listener outlives any transaction that it is started in, but keeps the user on whose behalf it was started. */
  readonly #context = contextOutsideTransaction();
  /** Where `listen`, or the last `setQuery`, was called. */
  #site: CallSite | undefined;

  constructor(session: Session, { poll, signal }: { poll?: PollOptions; signal?: AbortSignal }) {
    checkSignal(signal);
    this.initialDelayMs = session.client.transport.retry.initialDelayMs;
    this.signal = signal;
    this.#session = session;
    this.#source = poll ? new PollWatcher(countingReads(session), poll) : session.watcher;
    this.#isPushed = !poll;
  }

  enter(task: () => void): void {
    const site = captureCallSite(this.enter, SITE_FRAMES);
    try {
      inContext(this.#context, task);
      this.#site = site;
    } catch (error) {
      addCallerFrames(error, site);
      throw error;
    }
  }

  bind(handler: () => void): () => void {
    return inContext(overlay(this.#context, contextOutsideTransaction()), () => AsyncResource.bind(handler));
  }

  register(end: (error?: Error) => void): () => void {
    const { client, owner, record } = this.#session;
    owner.checkUsable();
    client.listeners.set(end, owner);
    return () => {
      client.listeners.delete(end);
      record?.end();
    };
  }

  watch(database: string, target: WatchTarget, observer: WatchObserver): () => void {
    const { record } = this.#session;
    const noteRequest = (): void => record?.noteRequest('query' in target ? target.query : undefined);
    let isFirst = true;
    return this.#source.watch(database, target, {
      next: (snapshot) => {
        noteRequest();
        if (this.#isPushed) this.#count(snapshot, isFirst);
        isFirst = false;
        this.#updateCache(snapshot, target);
        observer.next(snapshot);
      },
      error: (error) => {
        noteRequest();
        observer.error(error);
      },
      outage: (error) => observer.outage?.(error),
      retry: () => record?.noteRetry(),
    });
  }

  /** For `onCall`, the call is over at its first snapshot. A record ends only once. */
  published(): void {
    this.#session.record?.end();
  }

  failed(error: Error, handled: boolean): void {
    addCallerFrames(error, this.#site);
    this.#session.report(error, handled);
    this.#session.record?.end({ error });
  }

  outage(error: Error): void {
    addCallerFrames(error, this.#site);
    this.#session.report(error, false);
  }

  thrown(error: unknown): void {
    this.#session.report(error, false);
  }

  /** A pushed listener is billed for each document that it is sent, and for one read if it starts with none. */
  #count({ changes }: WatchSnapshot, isFirst: boolean): void {
    this.#session.usage.reads += Math.max(changes.filter(({ type }) => type !== 'removed').length, Number(isFirst));
  }

  #updateCache({ documents, changes }: WatchSnapshot, target: WatchTarget): void {
    const { client, owner } = this.#session;
    // A document that is missing from the start is not among the changes.
    if ('document' in target && documents.length === 0) client.cache.drop(target.document);
    for (const { type, document } of changes) {
      if (type === 'removed') client.cache.drop(document.name);
      else client.cache.observe(owner, document);
    }
  }
}

/** A handler acts as its listener's user. But one that was added on behalf of a user keeps that user. */
function overlay(listener: AsyncContext, subscriber: AsyncContext): AsyncContext {
  if (!subscriber.users && !subscriber.views) return listener;
  const merged = (key: 'users' | 'views'): Map<object, object> =>
    new Map([...(listener[key] ?? []), ...(subscriber[key] ?? [])]);
  return { users: merged('users'), views: merged('views') };
}

/** A poll is billed for all that it reads, changed or not. */
function countingReads({ backend, usage }: Session): Reads {
  return {
    async batchGet(database, request, sink, call) {
      const answer = await backend.batchGet(database, request, sink, call);
      usage.reads += request.names.length;
      return answer;
    },
    async runQuery(database, query, sink, call) {
      let count = 0;
      const answer = await backend.runQuery(database, query, (document, json) => (count++, sink(document, json)), call);
      usage.reads += Math.max(count, 1);
      return answer;
    },
  };
}
