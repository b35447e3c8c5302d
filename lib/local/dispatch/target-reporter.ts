import { statusOfGrpcCode } from '../../values/status';
import { ApiError, toApiError } from '../api-error';
import type { CallReport } from './call-report';
import type { StreamTransport } from './open-stream';

type Outcome = Pick<CallReport, 'body' | 'error' | 'durationMs'>;

interface TargetChange {
  targetChangeType?: string;
  targetIds?: number[];
  cause?: { code: number; message: string };
}

/** Watches a Listen stream's messages, and reports each target that is added or refused, at first or later. */
export class TargetReporter {
  /** The request that added each live target. */
  readonly #requests = new Map<number, unknown>();
  #current?: { body: unknown; startedAt: number };

  constructor(private readonly report: (outcome: Outcome) => void) {}

  /** Runs the handling of one request. */
  during(body: unknown, handle: () => void): void {
    this.#current = { body, startedAt: performance.now() };
    try {
      handle();
    } catch (error) {
      this.#report(body, toApiError(error));
      throw error;
    } finally {
      this.#current = undefined;
    }
  }

  observe(transport: StreamTransport): StreamTransport {
    return {
      send: (responses, isNews) => {
        const changes = (responses as { targetChange?: TargetChange }[]).flatMap((it) => it.targetChange ?? []);
        // A target that the rules deny is added and refused in one answer, which counts as a refusal alone.
        for (const change of changes.filter((it, i) => it.targetChangeType !== 'ADD' || !changes[i + 1]?.cause)) {
          this.#note(change);
        }
        transport.send(responses, isNews);
      },
      fail: (error) => transport.fail(error),
    };
  }

  #note({ targetChangeType, targetIds = [], cause }: TargetChange): void {
    for (const id of targetIds) {
      if (targetChangeType === 'ADD') {
        this.#requests.set(id, this.#current?.body);
        this.#report(this.#current?.body, undefined);
      } else if (targetChangeType === 'REMOVE') {
        if (cause) this.#report(this.#requests.get(id) ?? this.#current?.body, errorOf(cause));
        this.#requests.delete(id);
      }
    }
  }

  #report(body: unknown, error: ApiError | undefined): void {
    this.report({ body, error, durationMs: this.#current ? performance.now() - this.#current.startedAt : 0 });
  }
}

function errorOf({ code, message }: { code: number; message: string }): ApiError {
  return new ApiError(statusOfGrpcCode(code), message);
}
