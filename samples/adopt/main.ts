import { Firestore } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { inferModels, runCommand } from 'kindling-odm/tools';
import { migrations } from './migrations';
import * as models from './models';
import { storeUntidyOrders } from './untidy-data';

async function adopt(db: Firestore): Promise<void> {
  // A script of your own leaves `args` out, and takes them from its command line.
  const run = (...args: string[]): Promise<number> => runCommand({ db, models, migrations, args });

  await storeUntidyOrders(db);
  console.log('1. Infer models from what is stored.\n');
  console.log((await inferModels(db)).source);

  console.log('2. Edit them into what the data should be (models.ts), and audit.\n');
  await run('audit');

  console.log('\n3. Write migrations for the findings (migrations.ts), and preview them.\n');
  await run('migrate', '--dry-run');

  console.log('\n4. Migrate.\n');
  await run('migrate');

  console.log('\n5. Audit again.\n');
  await run('audit');
}

async function main(): Promise<void> {
  const server = await startLocalFirestore();
  const db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
  try {
    await adopt(db);
  } finally {
    await db.close();
    await server.stop();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
