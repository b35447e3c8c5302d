import { CLIENTS, JOBS, PEERS } from '../plan';
import type { Comparison, Figures } from './compare';
import { figure, NOT_MEASURED, table, verdict } from './markdown';

export function comparisonReport(comparisons: readonly Comparison[]): string {
  const byClient = (cell: (figures: Figures) => string): string =>
    table(
      ['Job', ...[...comparisons[0].figures.keys()].map((client) => CLIENTS[client])],
      comparisons.map(({ job, figures }) => [JOBS[job].title, ...[...figures.values()].map(cell)]),
    );
  return [
    '### Ratios',
    table(
      ['Job', 'Fastest peer', 'Its time / ours', 'Target', "Ours / the floor's", 'Target'],
      comparisons.map((comparison) => [
        JOBS[comparison.job].title,
        ...againstPeers(comparison),
        ...againstFloor(comparison),
      ]),
    ),
    '### CPU time in ms: median (fastest to slowest round)',
    byClient(({ cpuMs, fastestMs, slowestMs }) => `${figure(cpuMs)} (${figure(fastestMs)}-${figure(slowestMs)})`),
    '### Peak resident memory in MB',
    byClient(({ peakRssMb }) => figure(peakRssMb)),
  ].join('\n\n');
}

function againstPeers({ job, figures }: Comparison): string[] {
  const ours = figures.get('ours');
  const peers = [...figures].filter(([client]) => PEERS.includes(client)).sort(([, a], [, b]) => a.cpuMs - b.cpuMs);
  if (!ours || peers.length === 0) return [NOT_MEASURED, NOT_MEASURED, NOT_MEASURED];
  const [[fastest, { cpuMs }]] = peers;
  const { minSpeedUp } = JOBS[job];
  const speedUp = cpuMs / ours.cpuMs;
  const caveat = peers.length < PEERS.length ? ' (not all peers ran)' : '';
  return [
    CLIENTS[fastest] + caveat,
    `${figure(speedUp, 2)}x`,
    minSpeedUp ? `${minSpeedUp}x or more: ${verdict(speedUp >= minSpeedUp)}` : 'none',
  ];
}

function againstFloor({ job, figures }: Comparison): string[] {
  const [ours, floor] = [figures.get('ours'), figures.get('floor')];
  if (!ours || !floor) return [NOT_MEASURED, NOT_MEASURED];
  const { maxOverFloor } = JOBS[job];
  const ratio = ours.cpuMs / floor.cpuMs;
  return [
    `${figure(ratio, 2)}x`,
    maxOverFloor ? `${maxOverFloor}x or less: ${verdict(ratio <= maxOverFloor)}` : 'none',
  ];
}
