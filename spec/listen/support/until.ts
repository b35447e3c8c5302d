import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for a condition to give something truthy, and gives that. */
export async function until<T>(condition: () => T, limitMs = 20_000): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + limitMs; Date.now() < deadline; await sleep(2)) {
    const value = condition();
    if (value) return value;
  }
  throw new Error(`Never true: ${condition}`);
}

/** Lets all work that waits only on the event loop finish. */
export async function settle(turns = 5) {
  while (turns-- > 0) await new Promise((resolve) => setImmediate(resolve));
}
