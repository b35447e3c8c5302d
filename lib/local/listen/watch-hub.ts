import type { Micros } from '../store/clock';
import type { Change } from '../store/document';
import { collectionIdOf } from '../store/scope';
import { parentOf } from '../../values/resource-path';

/** Something that hears of commits: a stream's target. */
export interface Watcher {
  /** What it cares about: values from {@link topics}. */
  readonly topics: readonly string[];
  readonly stream: { publish(time: Micros): void };
  /** Takes in the part of a commit that falls under its topics. */
  absorb(changes: readonly Change[]): void;
}

export const topics = {
  document: (name: string): string => name,
  collection: (name: string): string => name,
  /** No full name starts with a slash. */
  group: (collectionId = ''): string => `/${collectionId}`,
};

/** Hands each commit to the targets that it may concern, without visiting the others. */
export class WatchHub {
  readonly #watchers = new Map<string, Set<Watcher>>();

  add(watcher: Watcher): void {
    for (const topic of watcher.topics) {
      this.#watchers.set(topic, (this.#watchers.get(topic) ?? new Set<Watcher>()).add(watcher));
    }
  }

  remove(watcher: Watcher): void {
    for (const topic of watcher.topics) {
      const watchers = this.#watchers.get(topic);
      if (watchers?.delete(watcher) && watchers.size === 0) this.#watchers.delete(topic);
    }
  }

  publish(changes: readonly Change[], time: Micros): void {
    if (this.#watchers.size === 0) return;
    const concerned = new Map<Watcher, Change[]>();
    for (const change of changes) {
      const { name } = change;
      const group = topics.group(collectionIdOf(name));
      for (const topic of [topics.document(name), topics.collection(parentOf(name)), group, topics.group()]) {
        for (const watcher of this.#watchers.get(topic) ?? []) {
          if (!concerned.get(watcher)?.push(change)) concerned.set(watcher, [change]);
        }
      }
    }
    const streams = new Set<Watcher['stream']>();
    for (const [watcher, its] of concerned) {
      watcher.absorb(its);
      streams.add(watcher.stream);
    }
    for (const stream of streams) stream.publish(time);
  }
}
