// What commands print. Results go to standard output and all else to standard error, so that results can be piped.
import { createInterface } from 'node:readline';

const PROGRESS_INTERVAL_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

let progressShownAt: number | undefined;

/** Shows one line that the next one replaces, on a terminal only. It is cheap enough to call for each document. */
export function showProgress(text: () => string): void {
  if (!process.stderr.isTTY || Date.now() - (progressShownAt ?? 0) < PROGRESS_INTERVAL_MS) return;
  progressShownAt = Date.now();
  process.stderr.write(CLEAR_LINE + printable(text()).slice(0, (process.stderr.columns || 80) - 1));
}

export function clearProgress(): void {
  if (progressShownAt !== undefined) process.stderr.write(CLEAR_LINE);
  progressShownAt = undefined;
}

/** Tells the user something that is not the command's result. */
export function note(text: string): void {
  clearProgress();
  console.error(printable(text));
}

/** Prints a command's result: `value` under `--json`, and otherwise `text`. */
export function report(json: boolean | undefined, value: unknown, text: string): void {
  clearProgress();
  console.log(json ? JSON.stringify(value, numbersAsText, 2) : printable(text));
}

/** JSON has no 64-bit integers, NaN or infinities. */
function numbersAsText(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
}

/** Whether the user answers "y" or "yes". */
export function ask(question: string): Promise<boolean> {
  clearProgress();
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  return new Promise<boolean>((resolve) => {
    lines.once('close', () => resolve(false));
    lines.question(`${printable(question)} [y/N] `, (answer) => resolve(/^y(es)?$/i.test(answer.trim())));
  }).finally(() => lines.close());
}

/** `1 document`, `1,200 documents`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Ids and field names are users' text, whose control characters must not steer the terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
