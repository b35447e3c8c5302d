/** A command's flags, as `parseArgs` of `node:util` takes them. `--help` is added to every command. */
export type Flags = Record<string, { type: 'string' | 'boolean'; short?: string }>;

export type FlagValues<F extends Flags> = { [Name in keyof F]?: F[Name]['type'] extends 'string' ? string : boolean };

/** 0 for success, 1 for a failure or a finding, 2 for a wrong command line. */
export type ExitCode = 0 | 1 | 2;

/** One command of a command line, such as `kindling serve`. */
export interface Command<F extends Flags = Flags> {
  /** The text of `--help`. */
  usage: string;
  flags: F;
  /** How many arguments may follow the command's name. Default: none. */
  maxArguments?: number;
  /** Throws `UsageError` for a wrong command line. Any other throw is printed, and gives the exit code 1. */
  run(flags: FlagValues<F>, args: string[]): Promise<ExitCode | void>;
}

/** The command line makes no sense. */
export class UsageError extends Error {}

/** Types the `flags` that a command's `run` gets. */
export function defineCommand<const F extends Flags>(command: Command<F>): Command {
  return command as Command;
}

/** The value of a flag such as `--sample N`, or undefined if the flag is absent. */
export function countFlag(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d{1,9}$/.test(text) && Number(text) > 0) return Number(text);
  throw new UsageError(`--${name} must be a whole number from 1 to 999999999, not "${text}".`);
}
