import { Firestore } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';

/**
 * Runs a sample on a local server of its own or, where FIRESTORE_PROJECT_ID is set, in that project: with Application
 * Default Credentials, or on FIRESTORE_EMULATOR_HOST.
 */
export function runSample(sample: (db: Firestore) => Promise<void>): void {
  async function run(): Promise<void> {
    const projectId = process.env.FIRESTORE_PROJECT_ID;
    const server = projectId ? undefined : await startLocalFirestore();
    const db = new Firestore({ projectId: projectId || 'demo', emulatorHost: server?.host });
    try {
      await sample(db);
    } finally {
      await db.close();
      await server?.stop();
    }
  }
  run().catch((error: unknown) => {
    console.error(error);
    process.exitCode = 1;
  });
}
