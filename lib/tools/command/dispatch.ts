import { parseArgs } from 'node:util';
import { UsageError, type Command, type ExitCode, type Flags } from './command';
import { note } from './terminal';

/** A command line with several commands. Each is loaded only when it is asked for. */
export interface Program {
  /** What error messages start with. */
  name: string;
  /** The text of `--help` without a command. */
  usage: string;
  commands: Record<string, () => Command>;
  version?: () => string;
}

/** Runs the command that `args` names, prints any failure, and gives the exit code. */
export async function dispatch(program: Program, args: string[]): Promise<ExitCode> {
  let usage = program.usage;
  try {
    const command = findCommand(program, args);
    usage = command?.usage ?? usage;
    const { values, positionals } = parse(args, { ...command?.flags, ...commonFlags(program) });
    if (values.help || values.version) {
      console.log(values.help ? usage : program.version?.());
      return 0;
    }
    if (!command) throw new UsageError('No command given.');
    const given = positionals.slice(1);
    const extra = given[command.maxArguments ?? 0];
    if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}".`);
    return (await command.run(values, given)) ?? 0;
  } catch (error) {
    const message = `${program.name}: ${error instanceof Error ? error.message : String(error)}`;
    note(error instanceof UsageError ? `${message}\n\n${usage}` : message);
    return error instanceof UsageError ? 2 : 1;
  }
}

function commonFlags({ version }: Program): Flags {
  return { help: { type: 'boolean', short: 'h' }, ...(version && { version: { type: 'boolean', short: 'v' } }) };
}

/** Flags may come before the command's name, and only the command knows which of them take a value. */
function findCommand({ commands }: Program, args: string[]): Command | undefined {
  const firstArgument = (options: Flags): string | undefined =>
    parseArgs({ args, options, strict: false }).positionals[0];
  for (const name of args.filter((arg) => Object.hasOwn(commands, arg))) {
    const command = commands[name]();
    if (firstArgument(command.flags) === name) return command;
  }
  const unknown = firstArgument({});
  if (unknown === undefined || args[0].startsWith('-')) return undefined;
  throw new UsageError(`Unknown command "${unknown}".`);
}

function parse(args: string[], options: Flags): { values: Record<string, boolean | undefined>; positionals: string[] } {
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'option' && !Object.hasOwn(options, token.name)) {
      throw new UsageError(`Unknown option ${token.rawName}.`);
    }
  }
  try {
    return parseArgs({ args, options, allowPositionals: true }) as ReturnType<typeof parse>;
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}
