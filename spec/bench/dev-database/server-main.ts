import { startLocalFirestore } from 'kindling-odm/local';
import { cpuMsSoFar } from '../measure';
import { serveParent } from '../serve-parent';

// Given a data folder, it starts a server there and answers with its host. Otherwise it tells its CPU time.
serveParent(async ({ data }: { data?: string }) => (data ? (await startLocalFirestore({ data })).host : cpuMsSoFar()));
