import type { Program } from '../tools/command/dispatch';

/** The `kindling` command. Each command is required only when it runs, so `serve` never loads the client. */
export const KINDLING: Program = {
  name: 'kindling',
  usage: `Usage: kindling serve                  Run a local Firestore

"kindling COMMAND --help" shows a command's options, and "kindling --version" the version.`,
  commands: {
    serve: () => (require('./serve') as typeof import('./serve')).serve,
  },
  version: () => (require('kindling-odm/package.json') as { version: string }).version,
};
