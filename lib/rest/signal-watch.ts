import { ModelError } from '../errors';

/** Something that an abort signal ends. */
export interface Abortable {
  onAbort(reason: unknown): void;
}

// One listener a signal, however many calls share it: Node warns of a leak from the eleventh.
const watchers = new WeakMap<AbortSignal, Set<Abortable>>();

function onAbort(this: AbortSignal): void {
  for (const watcher of watchers.get(this) ?? []) watcher.onAbort(this.reason);
}

export function checkSignal(signal: AbortSignal | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw new ModelError("signal must be an AbortSignal, such as an AbortController's `signal`.");
  }
}

export function watchSignal(signal: AbortSignal, watcher: Abortable): void {
  const known = watchers.get(signal);
  if (known) return void known.add(watcher);
  watchers.set(signal, new Set([watcher]));
  signal.addEventListener('abort', onAbort);
}

export function unwatchSignal(signal: AbortSignal, watcher: Abortable): void {
  const known = watchers.get(signal);
  if (!known?.delete(watcher) || known.size > 0) return;
  watchers.delete(signal);
  signal.removeEventListener('abort', onAbort);
}
