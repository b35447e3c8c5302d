import { mkdirSync, writeFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { join } from 'node:path';
import type { Hosts } from '../clients/client';
import { JOBS, type JobName } from '../plan';
import { Contestant, warmUpRounds } from './contestant';
import { figure, table } from './markdown';
import type { Options } from './options';

const TOP_ENTRIES = 20;

/** Writes a profile of each round of ours, without its check, and reports on them all together. */
export async function profile(
  job: JobName,
  hosts: Hosts,
  folder: string,
  { rounds, warmUp }: Options,
): Promise<string> {
  mkdirSync(folder, { recursive: true });
  const ours = new Contestant({ job, client: 'ours', hosts });
  const profiles: Profiler.Profile[] = [];
  try {
    for (let round = 0; round < warmUpRounds(job, warmUp); round++) await ours.round();
    for (let round = 1; round <= rounds; round++) {
      profiles.push(await ours.round({ profile: true }));
      writeFileSync(join(folder, `${job}-${round}.cpuprofile`), JSON.stringify(profiles.at(-1)));
    }
  } finally {
    await ours.stop();
  }
  return `### Self time: ${JOBS[job].title}\n\n${topEntries(profiles)}`;
}

/** By count of samples: their time spans would also hold the time that other processes had the core. */
function topEntries(profiles: readonly Profiler.Profile[]): string {
  const hits = new Map<string, number>();
  let total = 0;
  for (const { nodes } of profiles) {
    const callers = new Map(nodes.flatMap(({ children = [], callFrame }) => children.map((id) => [id, callFrame])));
    for (const { id, callFrame, hitCount = 0 } of nodes) {
      if (callFrame.functionName === '(idle)' || callFrame.url === 'node:inspector') continue;
      // A native function has no file, and may have no name, so its caller has to place it.
      const caller = callFrame.url === '' ? callers.get(id) : undefined;
      const place = placeOf(callFrame) + (caller?.url ? `, from ${placeOf(caller)}` : '');
      hits.set(place, (hits.get(place) ?? 0) + hitCount);
      total += hitCount;
    }
  }
  const top = [...hits].sort(([, a], [, b]) => b - a).slice(0, TOP_ENTRIES);
  return table(
    ['Busy samples', 'Function'],
    top.map(([place, count]) => [`${figure((100 * count) / total, 1)}%`, place]),
  );
}

function placeOf({ functionName, url, lineNumber }: Profiler.ProfileNode['callFrame']): string {
  const file = url.replace(/^.*\/(?=dist\/|node_modules\/|spec\/)/, '');
  return (functionName || '(anonymous)') + (file && ` ${file}:${lineNumber + 1}`);
}
