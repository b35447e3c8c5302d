import { connect } from '../clients/client';
import { cpuMsSoFar, sampleSince } from '../measure';
import { JOBS } from '../plan';
import { serveParent } from '../serve-parent';
import type { Order } from './order';
import { profiled } from './profiler';
import { WORKLOADS, type Round, type WarmJobName } from './workloads';

let round: Round | undefined;

serveParent(async ({ job, client, hosts, profile }: Order) => {
  round ??= WORKLOADS[job as WarmJobName](connect(client, hosts, JOBS[job].rules), hosts);
  if (profile) {
    const { result: check, profile } = await profiled(round);
    await check();
    return profile;
  }
  const start = cpuMsSoFar();
  const check = await round();
  const sample = sampleSince(start);
  await check();
  return sample;
});
