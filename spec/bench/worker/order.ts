import type { Hosts } from '../clients/client';
import type { ClientName, JobName } from '../plan';

/** Asks for one round. The answer is a `Sample`, or with `profile` a CPU profile. */
export interface Order {
  job: JobName;
  client: ClientName;
  hosts: Hosts;
  profile?: boolean;
}
