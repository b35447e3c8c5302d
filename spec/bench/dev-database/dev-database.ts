import { median } from '../measure';
import { figure, NOT_MEASURED, table, verdict } from '../runner/markdown';
import { Library } from './library';

const SIZES = [20_000, 200_000];
const CALLS = 2000;
const RESTARTS = 5;
/** How much longer a call may take among ten times the documents, and still count as level. */
const LEVEL = 1.25;

type Work = (library: Library, round: number) => Promise<void>;

/** Measures the local server with a data folder at two sizes, and reports how its costs grow. */
export async function benchDevDatabase(): Promise<string> {
  const libraries = SIZES.map((size) => new Library(size));
  const rows = await measure(libraries).finally(() => Promise.all(libraries.map((library) => library.remove())));
  return [
    '### The development database',
    `The two sizes take turns. A call's time is the median of ${figure(CALLS)}, after as many to warm up, ` +
      `and its CPU time is their mean. A restart's time is the median of ${RESTARTS}.`,
    table(['Measure', ...SIZES.map((size) => `${figure(size)} documents`), 'Growth', 'Target'], rows),
  ].join('\n\n');
}

async function measure(libraries: readonly Library[]): Promise<string[][]> {
  for (const library of libraries) await library.start().then(() => library.fill());
  const firstQuery = await timeInTurns(libraries, 1, (library) => library.query(0));
  const queries = await callRows('A filtered, ordered query of ten', libraries, (library, call) => library.query(call));
  const writes = await callRows('A write', libraries, (library, call) => library.write(call));
  const restart: Work = (library) => library.start().then(() => library.checkLastWrite());
  const restarts = await timeInTurns(libraries, RESTARTS, restart, (library) => library.kill());
  for (const library of libraries) await library.checkCount();
  const fileSizes = libraries.map(({ fileMb }) => fileMb);
  return [
    ...queries,
    ...writes,
    rowOf('A restart, to the first document, ms', restarts, 0, SIZES[1] / SIZES[0]),
    rowOf('The first query, which builds its index, ms', firstQuery, 0),
    rowOf('The data file, MB', fileSizes, 0),
  ];
}

async function callRows(title: string, libraries: readonly Library[], work: Work): Promise<string[][]> {
  const serverCpuMs = (): Promise<number[]> => Promise.all(libraries.map((library) => library.serverCpuMs()));
  await timeInTurns(libraries, CALLS, work);
  const before = await serverCpuMs();
  const times = await timeInTurns(libraries, CALLS, (library, call) => work(library, CALLS + call));
  const cpuTimes = (await serverCpuMs()).map((after, i) => (after - before[i]) / CALLS);
  return [rowOf(`${title}, ms`, times, 2, LEVEL), rowOf("The server's CPU time for it, ms", cpuTimes, 2)];
}

/** Each library's median time. They take turns, so that a change in the machine's load hits all alike. */
async function timeInTurns(
  libraries: readonly Library[],
  rounds: number,
  work: Work,
  prepare?: Work,
): Promise<number[]> {
  const times = libraries.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, library] of libraries.entries()) {
      await prepare?.(library, round);
      const startedAt = performance.now();
      await work(library, round);
      times[i].push(performance.now() - startedAt);
    }
  }
  return times.map(median);
}

function rowOf(title: string, [small, large]: readonly number[], decimals: number, maxGrowth?: number): string[] {
  const target = maxGrowth ? `at most ${maxGrowth}x: ${verdict(large / small <= maxGrowth)}` : NOT_MEASURED;
  return [title, figure(small, decimals), figure(large, decimals), `${figure(large / small, 2)}x`, target];
}
