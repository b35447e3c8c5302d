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

/** A capture costs some microseconds. Frequent calls share this many, and get one more at this interval. */
const SITE_BUDGET = 20;
const SITE_INTERVAL_MS = 4;

let sitesLeft = SITE_BUDGET;
let refilledAt = 0;

/** {@link captureCallSite} for calls that can come by the thousand, which it must not slow. Those who await are named anyway. */
export function sampleCallSite(entry: AnyFunction): CallSite | undefined {
  if (sitesLeft === 0) {
    const now = Date.now();
    sitesLeft = Math.min(SITE_BUDGET, Math.floor(Math.abs(now - refilledAt) / SITE_INTERVAL_MS));
    if (sitesLeft === 0) return undefined;
    refilledAt = now;
  }
  sitesLeft--;
  return captureCallSite(entry);
}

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
  // One failure often comes with more.
  sitesLeft = SITE_BUDGET;
  if (!(error instanceof KindlingError) || typeof error.stack !== 'string') return;
  const lines = error.stack.split('\n');
  if (lines.length > MAX_STACK_LINES) return;
  const frames = [site, captureCallSite(addCallerFrames, AWAITING_FRAMES)].flatMap(framesOf);
  Reflect.set(error, 'stack', [...lines, ...new Set(frames.filter((frame) => !lines.includes(frame)))].join('\n'));
}

function framesOf(site: CallSite | undefined): string[] {
  return typeof site?.stack === 'string' ? site.stack.split('\n').filter((line) => /^\s+at /.test(line)) : [];
}
