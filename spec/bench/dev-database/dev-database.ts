import { figure, NOT_MEASURED, table, verdict } from '../runner/markdown';
import { CALLS, measureSize, RESTARTS, type SizeSample } from './measure-size';

const [SMALL, LARGE] = [20_000, 200_000];
/** How much longer a call may take among ten times the documents, and still count as level. */
const LEVEL = 1.25;

const ROWS: [title: string, valueOf: (sample: SizeSample) => number, decimals: number, maxGrowth?: number][] = [
  ['A filtered, ordered query of ten, ms', ({ query }) => query.elapsedMs, 2, LEVEL],
  ["The server's CPU time for it, ms", ({ query }) => query.serverCpuMs, 2],
  ['A write, ms', ({ write }) => write.elapsedMs, 2, LEVEL],
  ["The server's CPU time for it, ms", ({ write }) => write.serverCpuMs, 2],
  ['A restart, to the first document, ms', ({ restartMs }) => restartMs, 0, LARGE / SMALL],
  ['The first query, which builds its index, ms', ({ firstQueryMs }) => firstQueryMs, 0],
  ['The data file, MB', ({ fileMb }) => fileMb, 0],
];

/** Measures the local server with a data folder at two sizes, and reports how its costs grow. */
export async function benchDevDatabase(): Promise<string> {
  const samples = [await measureSize(SMALL), await measureSize(LARGE)];
  const rows = ROWS.map(([title, valueOf, decimals, maxGrowth]) => {
    const [small, large] = samples.map(valueOf);
    const target = maxGrowth ? `at most ${maxGrowth}x: ${verdict(large / small <= maxGrowth)}` : NOT_MEASURED;
    return [title, figure(small, decimals), figure(large, decimals), `${figure(large / small, 2)}x`, target];
  });
  return [
    '### The development database',
    `A call's time is the median of ${figure(CALLS)}, after as many to warm up. A restart's is the median of ${RESTARTS}.`,
    table(['Measure', ...samples.map(({ size }) => `${figure(size)} documents`), 'Growth', 'Target'], rows),
  ].join('\n\n');
}
