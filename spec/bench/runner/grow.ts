import type { GrowthOrder, GrowthSample } from '../growth/growth';
import { GROWTH_SIZES, HEAP_LIMIT_MB, TOOL_SIZES, type GrowthName } from '../plan';
import { Child, OutOfMemoryError } from './child';
import { withLocalServer, withReplayServer } from './servers';

export interface GrowthRun {
  size: number;
  /** Undefined if the process ran out of memory. */
  sample: GrowthSample | undefined;
}

export interface Growth {
  name: GrowthName;
  tenth: GrowthRun;
  full: GrowthRun;
}

export async function grow(name: GrowthName): Promise<Growth> {
  const size = GROWTH_SIZES[name];
  return { name, tenth: await runAt(name, size / 10), full: await runAt(name, size) };
}

/** Each run has a new server, since one that runs out of memory leaves writes behind. */
async function runAt(name: GrowthName, size: number): Promise<GrowthRun> {
  const flags =
    name === 'stream' || name === 'saveMany' || name in TOOL_SIZES ? [`--max-old-space-size=${HEAP_LIMIT_MB}`] : [];
  const withServer = name === 'listen' || name in TOOL_SIZES ? withLocalServer : withReplayServer;
  const sample = await withServer((hosts: GrowthOrder['hosts']) =>
    new Child(`${name} (${size})`, 'growth/growth-main.js', flags)
      .during((child) => child.ask<GrowthSample>({ name, size, hosts } satisfies GrowthOrder))
      .catch((error) => (error instanceof OutOfMemoryError ? undefined : Promise.reject(error))),
  );
  return { size, sample };
}
