import { debuglog } from 'node:util';
import type { CallHandler } from './call-event';

/** Where OpenTelemetry's API keeps the providers that an application has registered. */
const OPEN_TELEMETRY = Symbol.for('opentelemetry.js.api.1');

type Registry = { [OPEN_TELEMETRY]?: { trace?: unknown; metrics?: unknown } };

/** Prints under `NODE_DEBUG=kindling`. */
export const debug: (format: string, ...values: unknown[]) => void = debuglog('kindling');

/** The variable is checked too, because workerd's `debuglog` is always enabled. */
export const isDebugging = Boolean(process.env.NODE_DEBUG) && debuglog('kindling').enabled;

/** Who wants to hear of one client's calls. While nobody does, calls keep no record. */
export class Observers {
  readonly handlers = new Set<CallHandler>();

  constructor(private readonly telemetry: boolean) {}

  get hasTelemetry(): boolean {
    const providers = this.telemetry ? (globalThis as Registry)[OPEN_TELEMETRY] : undefined;
    return (providers?.trace ?? providers?.metrics) !== undefined;
  }

  get isActive(): boolean {
    return this.handlers.size > 0 || isDebugging || this.hasTelemetry;
  }
}
