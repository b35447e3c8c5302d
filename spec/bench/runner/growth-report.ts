import { HEAP_LIMIT_MB, MAX_FIND_GROWTH, TOOL_SIZES } from '../plan';
import type { Growth, GrowthRun } from './grow';
import { figure, table, verdict } from './markdown';

export function growthReport(growths: readonly Growth[]): string {
  const rows = growths.flatMap((growth) =>
    [growth.tenth, growth.full].map((run) => [
      `\`${growth.name}\``,
      figure(run.size),
      cpuTime(growth, run),
      figure(run.sample?.peakHeapMb),
      figure(run.sample?.peakRssMb),
      outcome(growth, run),
    ]),
  );
  const header = ['Check', 'Documents', 'CPU time', 'Peak heap, MB', 'Peak resident, MB', 'Target'];
  return `### Growth\n\n${table(header, rows)}`;
}

function microsecondsEach({ size, sample }: GrowthRun): number {
  return sample ? (sample.cpuMs * 1000) / size : NaN;
}

function cpuTime({ name }: Growth, run: GrowthRun): string {
  if (!run.sample) return 'out of memory';
  if (name === 'listen') return `${figure(run.sample.cpuMs, 1)} ms a change`;
  const elapsed = name in TOOL_SIZES ? ` (${figure((run.sample.elapsedMs! * 1000) / run.size)} µs by the clock)` : '';
  return `${figure(microsecondsEach(run), 1)} µs a document${elapsed}`;
}

function outcome({ name, tenth }: Growth, run: GrowthRun): string {
  if (!run.sample) return verdict(false);
  switch (name) {
    case 'stream':
    case 'saveMany':
      return `fits in a ${HEAP_LIMIT_MB} MB heap: ${verdict(true)}`;
    case 'listen':
      return `${figure(run.sample.decoded)} decoded for a change, of 1 allowed: ${verdict(run.sample.decoded === 1)}`;
    // The tools run in the small heap too, so a sample shows that they fit.
    case 'audit':
    case 'migrate':
    case 'export':
    case 'import':
    case 'find': {
      if (run === tenth) return 'the base for the next row';
      const ratio = microsecondsEach(run) / microsecondsEach(tenth);
      return `${figure(ratio, 2)}x the base, of ${MAX_FIND_GROWTH}x allowed: ${verdict(ratio <= MAX_FIND_GROWTH)}`;
    }
  }
}
