import { cpus, loadavg, totalmem } from 'node:os';
import { requireInterop } from '../interop';
import { MB } from '../measure';
import { figure } from './markdown';

function versionOf(name: string, load: NodeJS.Require): string {
  return `${name} ${(load(`${name}/package.json`) as { version: string }).version}`;
}

/** The machine and the versions that the figures belong to. */
export function setting(): string {
  const peers = ['firebase', '@google-cloud/firestore', 'fireorm'].map((name) => versionOf(name, requireInterop));
  return [
    `- Machine: ${cpus()[0].model}, ${cpus().length} cores, ${figure(totalmem() / MB / 1024)} GB, ${process.platform} ${process.arch}, load average ${figure(loadavg()[0], 1)} at the start`,
    `- Versions: Node ${process.versions.node}, ${[versionOf('undici', require), ...peers].join(', ')}`,
  ].join('\n');
}
