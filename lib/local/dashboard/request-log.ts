import type { LoggedRequest, LogRequest } from './protocol';
import type { CallSummary } from './summarize-call';

const MAX_KEPT = 1000;
const MAX_FAILURES_KEPT = 200;
const MAX_LISTED = 200;

/** The latest calls. Failures have a list of their own, so that a flood of successes does not push them out. */
export class RequestLog {
  readonly #successes: LoggedRequest[] = [];
  readonly #failures: LoggedRequest[] = [];
  #count = 0;

  add(summary: CallSummary): void {
    const [list, most] = summary.outcome === 'OK' ? [this.#successes, MAX_KEPT] : [this.#failures, MAX_FAILURES_KEPT];
    if (list.push({ id: ++this.#count, ...summary }) > most) list.shift();
  }

  /** The calls that were asked for, newest first. */
  list({ search, failedOnly }: LogRequest): LoggedRequest[] {
    const wanted = search.toLowerCase();
    return [...this.#failures, ...(failedOnly ? [] : this.#successes)]
      .filter((request) => wanted === '' || textOf(request).includes(wanted))
      .sort((a, b) => b.id - a.id)
      .slice(0, MAX_LISTED);
  }
}

function textOf({ method, targets, user, protocol, userAgent, outcome, reason, database }: LoggedRequest): string {
  return [method, ...targets, user.uid ?? user.kind, protocol, userAgent, outcome, reason, database]
    .join('\n')
    .toLowerCase();
}
