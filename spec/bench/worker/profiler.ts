import type { Profiler } from 'node:inspector';
import { Session } from 'node:inspector/promises';

const SAMPLING_INTERVAL_US = 200;

/** Runs `work` under V8's sampling profiler. */
export async function profiled<T>(work: () => Promise<T>): Promise<{ result: T; profile: Profiler.Profile }> {
  const session = new Session();
  session.connect();
  try {
    await session.post('Profiler.enable');
    await session.post('Profiler.setSamplingInterval', { interval: SAMPLING_INTERVAL_US });
    await session.post('Profiler.start');
    const result = await work();
    return { result, profile: (await session.post('Profiler.stop')).profile };
  } finally {
    session.disconnect();
  }
}
