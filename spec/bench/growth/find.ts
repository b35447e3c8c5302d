import { checkRows } from '../check';
import { connect } from '../clients/ours';
import { cpuMsSoFar, median, sampleSince, type Sample } from '../measure';
import type { GrowthOrder, GrowthSample } from './growth';

const WARM_UP_ROUNDS = 2;
const ROUNDS = 3;

export async function measureFind({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  const client = connect(hosts);
  async function round(): Promise<Sample> {
    const start = cpuMsSoFar();
    const rows = await client.query(size);
    const sample = sampleSince(start);
    checkRows(client, rows, size);
    return sample;
  }

  const samples: Sample[] = [];
  while (samples.length < WARM_UP_ROUNDS + ROUNDS) samples.push(await round());
  return {
    cpuMs: median(samples.slice(WARM_UP_ROUNDS).map(({ cpuMs }) => cpuMs)),
    peakRssMb: Math.max(...samples.map(({ peakRssMb }) => peakRssMb)),
  };
}
