import { AsyncResource } from 'node:async_hooks';
import { listenToQuery } from '../../../lib/listen/live';
import { ResultSet } from '../../../lib/listen/result-set';
import { DATABASE, doc, idOf, nameOf, QUERY, time } from './documents';

export type Model = { id: string; a: number };
const listeners: { stop(): void }[] = [];
afterEach(() => listeners.splice(0).forEach((listener) => listener.stop()));

/** A host whose watches the test drives: `write({ a: 1, b: null })` publishes one snapshot to the newest. */
export function fakeHost(signal?: AbortSignal) {
  let clock = 0;
  const watches: { target; observer; results: ResultSet; stopped: boolean }[] = [];
  const ends = new Set<(error?: Error) => void>();
  return {
    watches,
    ends,
    signal,
    initialDelayMs: 1,
    enter: (task) => task(),
    bind: (handler) => AsyncResource.bind(handler),
    published() {},
    failed: jest.fn(),
    outage: jest.fn(),
    thrown: jest.fn(),
    register: (end) => (ends.add(end), () => void ends.delete(end)),
    watch(_database, target, observer) {
      const watch = { target, observer, results: new ResultSet(target), stopped: false };
      watches.push(watch);
      return () => void (watch.stopped = true);
    },
    write(values: Record<string, number | null>, { results, observer } = watches.at(-1)!) {
      clock++;
      const updates = Object.entries(values).map(
        ([id, a]) => [nameOf(id), a === null ? undefined : doc(id, a, clock)] as const,
      );
      const snapshot = results.advance(new Map(updates), time(clock));
      if (snapshot) observer.next(snapshot);
    },
  };
}

/** An odd negative `a` is invalid. */
export const modelOf = (document) => {
  const a = Number(document.fields.a.integerValue);
  return a % 2 === -1 ? new Error(idOf(document)) : { id: idOf(document), a };
};

export function listen(host = fakeHost(), options: any = QUERY) {
  const decode = jest.fn(async (documents) => documents.map(modelOf));
  const planOf = (target) => ({ database: DATABASE, target: target ?? undefined, decode });
  const live = listenToQuery<Model, any>(host, (o) => (typeof o === 'function' ? o(planOf) : planOf(o)), options);
  listeners.push(live);
  return { host, live, decode };
}

export function record(live) {
  const snapshots: any[] = [];
  const errors: Error[] = [];
  const off = live.subscribe(
    (snapshot) => snapshots.push(snapshot),
    (error) => errors.push(error),
  );
  return { snapshots, errors, off, ids: () => snapshots.map(idsOf) };
}

export const idsOf = ({ models }) => models.map(({ id }) => id).join();
export const steps = ({ changes }) => changes.map((c) => `${c.type} ${c.model.id} ${c.oldIndex}>${c.newIndex}`);
