import type { Scope } from '../../scope/scope';
import { currentContext } from '../../support/async-context';
import { addCallerFrames, captureCallSite } from '../../support/caller-stack';

type Step<R> = Promise<IteratorResult<R, void>>;

/**
 * A public call whose results are iterated. It belongs to the `transactional` callback that made it or, failing that,
 * the one that begins to read it. Where calls are observed, it counts as one, which ends with the loop.
 */
export function iterate<Item, R>(
  within: Scope<Item>,
  operation: string,
  results: (scope: Scope<Item>) => AsyncGenerator<R, void>,
): AsyncIterableIterator<R> {
  const site = captureCallSite(iterate);
  let scope: Scope<Item> | undefined;
  let generator: AsyncGenerator<R, void> | undefined;
  const started = (): AsyncGenerator<R, void> => (generator ??= results((scope = within.forCall(operation, true))));
  let isFinished = false;
  const { transaction, users } = currentContext();
  if (transaction ?? users) started();

  // Not a generator around the generator: that would double the cost of each result.
  const watched = async (step: Step<R>, isNext = false): Step<R> => {
    try {
      const result = await step;
      // A callback that runs again must not take what an earlier attempt has used up for an empty result.
      if (isFinished && isNext) scope?.unit?.checkOpen();
      isFinished = result.done === true;
      if (isFinished) scope?.session.record?.end();
      return result;
    } catch (error) {
      addCallerFrames(error, site);
      scope?.session.record?.end({ error });
      throw error;
    }
  };
  // An empty generator gives it the helpers that the runtime has for such iterators.
  return Object.assign((async function* (): AsyncGenerator<R, void> {})(), {
    next: () => watched(started().next(), true),
    return: () => watched(started().return()),
    throw: (error: unknown) => watched(started().throw(error)),
  });
}
