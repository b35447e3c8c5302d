export interface Sample {
  cpuMs: number;
  peakRssMb: number;
}

export const MB = 1024 * 1024;

/** User and system time of all threads, so the garbage collector and the compiler count too. */
export function cpuMsSoFar(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export function sampleSince(startCpuMs: number): Sample {
  return { cpuMs: cpuMsSoFar() - startCpuMs, peakRssMb: process.resourceUsage().maxRSS / 1024 };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}
