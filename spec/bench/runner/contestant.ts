import type { JobName } from '../plan';
import type { Order } from '../worker/order';
import { Child } from './child';

/** A new process has only the file cache to warm. */
export function warmUpRounds(job: JobName, asked: number): number {
  return job === 'start' ? Math.min(asked, 1) : asked;
}

/** One client at one job: a process that stays warm, or for `start` a new one each round. */
export class Contestant {
  readonly #label: string;
  #warm: Child | undefined;

  constructor(readonly order: Order) {
    this.#label = `${order.client} (${order.job})`;
  }

  round<Answer>({ profile = false } = {}): Promise<Answer> {
    const ask = (child: Child): Promise<Answer> => child.ask({ ...this.order, profile });
    if (this.order.job === 'start') return new Child(this.#label, 'worker/cold-main.js').during(ask);
    return ask((this.#warm ??= new Child(this.#label, 'worker/warm-main.js')));
  }

  async stop(): Promise<void> {
    await this.#warm?.stop();
  }
}
