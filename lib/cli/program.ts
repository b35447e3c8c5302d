import type { Program } from '../tools/command/dispatch';

/** The `kindling` command. Each command is required only when it runs, so `serve` never loads the client. */
export const KINDLING: Program = {
  name: 'kindling',
  usage: `Usage: kindling serve                  Run a local Firestore
       kindling infer [COLLECTION…]    Write models for the data that a database holds
       kindling export [PATH]          Write documents as JSON Lines
       kindling import PATH            Store the documents of an export
       kindling doctor                 Check that a project can be read, written and listened to

"kindling COMMAND --help" shows a command's options, and "kindling --version" the version.`,
  commands: {
    serve: () => (require('./serve') as typeof import('./serve')).serve,
    infer: () => (require('./infer') as typeof import('./infer')).infer,
    export: () => (require('./export') as typeof import('./export')).exportCommand,
    import: () => (require('./import') as typeof import('./import')).importCommand,
    doctor: () => (require('./doctor') as typeof import('./doctor')).doctor,
  },
  version: () => (require('kindling-odm/package.json') as { version: string }).version,
};
