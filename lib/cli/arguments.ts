import { parseArgs } from 'node:util';

const DEFAULT_PORT = 8080;

export const USAGE = `Usage: kindling serve [--port N] [--indexes FILE] [--write-indexes]

Runs an in-memory Firestore on 127.0.0.1 until Ctrl-C. Nothing is kept afterwards.

Options:
  --port N         The port: ${DEFAULT_PORT} by default, 0 for any free one
  --indexes FILE   Refuse queries that lack an index in this firestore.indexes.json
  --write-indexes  Add the missing indexes to FILE instead of refusing the queries
  -h, --help       Show this text
  -v, --version    Show the version`;

export interface ServeOptions {
  port: number;
  indexes: string | undefined;
  writeIndexes: boolean;
}

const OPTIONS = {
  port: { type: 'string' },
  indexes: { type: 'string' },
  'write-indexes': { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

/** What the command line asks for. Throws if it makes no sense. */
export function parseArguments(args: string[]): 'help' | 'version' | ServeOptions {
  const { tokens } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind === 'option' && !Object.hasOwn(OPTIONS, token.name))
      throw new Error(`Unknown option ${token.rawName}.`);
  }
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  if (values.help) return 'help';
  if (values.version) return 'version';
  const [command, extra] = positionals;
  if (command !== 'serve')
    throw new Error(command === undefined ? 'No command given.' : `Unknown command "${command}".`);
  if (extra !== undefined) throw new Error(`Unexpected argument "${extra}".`);
  const { port = String(DEFAULT_PORT), indexes, 'write-indexes': writeIndexes = false } = values;
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65_535) {
    throw new Error(`--port must be a whole number from 0 to 65535, not "${port}".`);
  }
  if (indexes === '') throw new Error("--indexes needs a file's path.");
  if (writeIndexes && indexes === undefined) throw new Error('--write-indexes needs --indexes FILE to write to.');
  return { port: Number(port), indexes, writeIndexes };
}
