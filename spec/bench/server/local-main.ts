import { startLocalFirestore } from 'kindling-odm/local';
import { serveParent } from '../serve-parent';

serveParent(async () => (await startLocalFirestore()).host);
