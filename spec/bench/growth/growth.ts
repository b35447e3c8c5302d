import type { Hosts } from '../clients/client';
import type { Sample } from '../measure';
import type { GrowthName } from '../plan';

export interface GrowthOrder {
  name: GrowthName;
  size: number;
  hosts: Pick<Hosts, 'rest'>;
}

export interface GrowthSample extends Sample {
  /** The most documents that one change made a listener decode. */
  decoded?: number;
  /** The fullest that the heap was seen, garbage included. */
  peakHeapMb?: number;
  /** By the clock, so the server's work counts too. */
  elapsedMs?: number;
}
