import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** What a built sample prints. It must succeed and exit by itself. Without `host`, it starts its own server. */
export async function outputOfSample(name: string, host?: string) {
  const env = { ...process.env, FIRESTORE_PROJECT_ID: host ? 'demo' : '', FIRESTORE_EMULATOR_HOST: host ?? '' };
  const main = join(__dirname, '../../samples/.build', name, 'main.js');
  return (await promisify(execFile)(process.execPath, [main], { env })).stdout;
}
