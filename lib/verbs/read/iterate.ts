import { addCallerFrames, captureCallSite } from '../../support/caller-stack';
import type { Scope } from '../../scope/scope';

/** A public call whose results are iterated. Where calls are observed, it counts as one, which ends with the loop. */
export function iterate<Item, R>(
  within: Scope<Item>,
  operation: string,
  results: (scope: Scope<Item>) => AsyncGenerator<R, void>,
): AsyncGenerator<R, void> {
  const scope = within.forCall(operation, true);
  const { record } = scope.session;
  const site = captureCallSite(iterate);
  const iterator = results(scope);
  // Not a generator around the generator: that would double the cost of each result.
  const [next, finish] = [iterator.next.bind(iterator), iterator.return.bind(iterator)];
  const watched = async (step: Promise<IteratorResult<R, void>>): Promise<IteratorResult<R, void>> => {
    try {
      const result = await step;
      if (result.done) record?.end();
      return result;
    } catch (error) {
      addCallerFrames(error, site);
      record?.end({ error });
      throw error;
    }
  };
  return Object.assign(iterator, { next: () => watched(next()), return: () => watched(finish()) });
}
