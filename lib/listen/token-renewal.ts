import { MAX_TIMER_MS } from '../rest/timers';
import type { AccessToken, TokenSource } from '../rest/token-source';
import type { ListenTiming } from './timing';

/**
 * Calls `renewed` once the source has a new token for one that is about to expire. The function returned cancels.
 * If none comes in time nothing is called: the server then ends the stream, and that is handled as any refusal is.
 */
export function awaitRenewal(
  tokens: TokenSource,
  token: AccessToken,
  { renewAheadMs, renewGapMs }: ListenTiming,
  renewed: () => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  let cancelled = false;

  const schedule = (): void => {
    const left = (token.expiresAt ?? 0) - Date.now();
    if (!(left > 0)) return;
    const delay = Math.max(left - renewAheadMs, left / 2, renewGapMs);
    timer = setTimeout(() => void check(), Math.min(delay, MAX_TIMER_MS));
  };
  const check = async (): Promise<void> => {
    let next: AccessToken | undefined = token;
    try {
      next = await tokens.token();
    } catch {
      // The token in use is still good, and there is time to ask again.
    }
    if (cancelled) return;
    if (next?.value === token.value) schedule();
    else renewed();
  };

  schedule();
  return () => {
    cancelled = true;
    clearTimeout(timer);
  };
}
