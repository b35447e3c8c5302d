import { ModelError } from '../errors';
import { currentContext, withContext } from '../support/async-context';

/**
 * A callback that has joined a transaction or batch that was already under way. Its writes belong together, so once it
 * has written, the commit is off unless it has also finished well.
 */
export class NestedCallback {
  readonly #parent = NestedCallback.current();
  #outcome: 'running' | 'succeeded' | { error: unknown } = 'running';

  /** `joins` tells the unit of work that it has joined, which may not exist yet. */
  private constructor(private readonly joins: (unit: object) => boolean) {}

  /** The innermost one that the calling code is in. */
  static current(): NestedCallback | undefined {
    return currentContext().nested as NestedCallback | undefined;
  }

  static async run<R>(joins: (unit: object) => boolean, callback: () => R | Promise<R>): Promise<R> {
    const nested = new NestedCallback(joins);
    try {
      const result = await withContext({ nested }, callback);
      nested.#outcome = 'succeeded';
      return result;
    } catch (error) {
      nested.#outcome = { error };
      throw error;
    }
  }

  /** Throws unless this callback, and those around it in the same unit, finished well. */
  checkFinished(unit: object): void {
    const outcome = this.joins(unit) ? this.#outcome : 'succeeded';
    if (outcome === 'succeeded') return this.#parent?.checkFinished(unit);
    if (outcome === 'running')
      throw new ModelError('A nested transaction was still running when the outer one ended. Await it.');
    throw new ModelError(
      'A nested transaction failed after it had written, so the outer one is rolled back too. See `cause`.',
      { cause: outcome.error },
    );
  }
}
