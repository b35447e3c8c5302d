import { KindlingError } from '../errors';

// A failure that comes from a socket has none of the caller's frames. These functions add them.

/** Where a call was made. V8 turns the frames into text only when `stack` is read. */
export interface CallSite {
  stack?: string;
}

type AnyFunction = (...args: never[]) => unknown;

/** Our own frames below the entry point, and then the caller's. Each more costs time in every call. */
const SITE_FRAMES = 5;
const AWAITING_FRAMES = 20;
/** An error that many calls share, such as a failed sign-in, stops growing here. */
const MAX_STACK_LINES = 80;

/** The frames below `entry`, while they are still on the stack. A caller that returns the promise leaves no other trace. */
export function captureCallSite(entry: AnyFunction, frames = SITE_FRAMES): CallSite {
  const site: CallSite = {};
  const limit = Error.stackTraceLimit;
  // Reflect, since hardened runtimes freeze Error. A limit of 0 is the application's wish for no stacks.
  if (limit === 0 || !Reflect.set(Error, 'stackTraceLimit', frames)) return site;
  Error.captureStackTrace?.(site, entry);
  Error.stackTraceLimit = limit;
  return site;
}

/** Adds the call's site, and the functions that are awaiting the call now, to one of our errors. */
export function addCallerFrames(error: unknown, site?: CallSite): void {
  if (!(error instanceof KindlingError) || typeof error.stack !== 'string') return;
  const lines = error.stack.split('\n');
  if (lines.length > MAX_STACK_LINES) return;
  const frames = [site, captureCallSite(addCallerFrames, AWAITING_FRAMES)].flatMap(framesOf);
  Reflect.set(error, 'stack', [...lines, ...new Set(frames.filter((frame) => !lines.includes(frame)))].join('\n'));
}

function framesOf(site: CallSite | undefined): string[] {
  return typeof site?.stack === 'string' ? site.stack.split('\n').filter((line) => /^\s+at /.test(line)) : [];
}
