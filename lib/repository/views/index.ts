import { currentContext } from '../../support/async-context';

export { markOwnMethods, OWN_SCOPE, SCOPE } from './marks';

type Views = typeof import('./view');

/** Makes views. It is loaded on first use. */
export const views = (): Views => require('./view') as Views;

/** The scope of the view whose method is running on this original repository, if any. */
export function enteredScope(original: object): unknown {
  return (currentContext().views?.get(original) as { scope: unknown } | undefined)?.scope;
}
