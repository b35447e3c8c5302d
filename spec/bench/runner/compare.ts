import type { Hosts } from '../clients/client';
import { median, type Sample } from '../measure';
import type { ClientName, JobName } from '../plan';
import { Contestant, warmUpRounds } from './contestant';
import type { Options } from './options';

export interface Figures extends Sample {
  fastestMs: number;
  slowestMs: number;
}

export interface Comparison {
  job: JobName;
  figures: Map<ClientName, Figures>;
}

/** The clients take turns, each round starting with another, so that a noisy moment harms all alike. */
export async function compare(job: JobName, hosts: Hosts, options: Options): Promise<Comparison> {
  const { clients, rounds } = options;
  const warmUp = warmUpRounds(job, options.warmUp);
  const contestants = clients.map((client) => new Contestant({ job, client, hosts }));
  const samples = clients.map((): Sample[] => []);
  try {
    for (let round = 0; round < warmUp + rounds; round++) {
      for (let turn = 0; turn < clients.length; turn++) {
        const next = (round + turn) % clients.length;
        const sample = await contestants[next].round<Sample>();
        if (round >= warmUp) samples[next].push(sample);
      }
    }
  } finally {
    await Promise.all(contestants.map((contestant) => contestant.stop()));
  }
  return { job, figures: new Map(clients.map((client, index) => [client, summarise(samples[index])])) };
}

function summarise(samples: readonly Sample[]): Figures {
  const times = samples.map(({ cpuMs }) => cpuMs);
  return {
    cpuMs: median(times),
    fastestMs: Math.min(...times),
    slowestMs: Math.max(...times),
    peakRssMb: Math.max(...samples.map(({ peakRssMb }) => peakRssMb)),
  };
}
