import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
/** Keeps Chromium on loopback: it makes no calls of its own, and no other name resolves. */
const ARGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
];

const executablePath =
  process.env.CHROMIUM_PATH ||
  NAMES.flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name))).find(
    existsSync,
  );

/** `describe` for tests that need Chromium. Without it they are skipped, except under CI, where they fail. */
export function describeWithChromium(name: string, tests: () => void): void {
  if (executablePath || process.env.CI) describe(name, tests);
  else describe.skip(`${name} (needs chromium on PATH, or CHROMIUM_PATH)`, tests);
}

/** Starts a headless Chromium with an empty profile. End it with `close()`. */
export async function launchChromium(): Promise<Browser> {
  if (!executablePath) throw new Error('Chromium was not found. Put it on PATH, or set CHROMIUM_PATH.');
  return chromium.launch({ executablePath, args: ARGS });
}
