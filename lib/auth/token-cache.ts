import { AuthError } from '../errors';
import type { AccessToken, TokenSource } from '../rest/token-source';

const REFRESH_MARGIN_MS = 5 * 60_000;
/** How long a token is reused when nobody said how long it lasts. */
const UNKNOWN_LIFETIME_MS = 60_000;
/** A refresh that hangs must not hold up every later call. */
const STUCK_AFTER_MS = 30_000;
const PAUSE_AFTER_FAILURE_MS = 5000;
/** How long calls wait for a new token while the old one would still do. */
const PATIENCE_MS = 2000;

const PASSING = new Set([
  'UNAVAILABLE',
  'GET_TOKEN_FAILED',
  'INVALID_TOKEN',
  'QUOTA_EXCEEDED',
  'TOO_MANY_ATTEMPTS_TRY_LATER',
]);

/** Whether a source that has given tokens before may well give one again after this failure. */
export function mayRecover(error: unknown): boolean {
  return error instanceof AuthError && PASSING.has(error.code);
}

/** Keeps a token, and renews it ahead of its expiry, once for all the calls that wait. */
export class TokenCache implements TokenSource {
  readonly #fetch: () => Promise<AccessToken>;
  #current: AccessToken | undefined;
  #refreshAt = 0;
  #pending: Promise<AccessToken> | undefined;
  #pendingSince = 0;

  constructor(fetch: () => Promise<AccessToken>, first?: AccessToken) {
    this.#fetch = fetch;
    if (first) this.#keep(first);
  }

  token(): AccessToken | Promise<AccessToken> {
    const now = Date.now();
    if (this.#current && now < this.#refreshAt) return this.#current;
    if (this.#pending && now - this.#pendingSince < STUCK_AFTER_MS) return this.#pending;
    const pending = this.#refreshUnlessSlow().finally(() => {
      if (this.#pending === pending) this.#pending = undefined;
    });
    this.#pendingSince = now;
    return (this.#pending = pending);
  }

  invalidate(token: AccessToken): boolean {
    // Calls that fail late with an old token must not discard its successor.
    if (token === this.#current) this.#current = undefined;
    return true;
  }

  /** Has the next call renew the token, which still serves if that fails. */
  expire(): void {
    this.#refreshAt = 0;
  }

  #refreshUnlessSlow(): Promise<AccessToken> {
    if (!this.#current) return this.#refresh();
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const old = this.#makeDo(STUCK_AFTER_MS);
        if (old) resolve(old);
      }, PATIENCE_MS);
      void this.#refresh()
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }

  async #refresh(): Promise<AccessToken> {
    try {
      return this.#keep(await this.#fetch());
    } catch (error) {
      const old = mayRecover(error) ? this.#makeDo(PAUSE_AFTER_FAILURE_MS) : undefined;
      if (old) return old;
      throw error;
    }
  }

  /** Goes on with the current token for a while, if it is known not to have expired. */
  #makeDo(milliseconds: number): AccessToken | undefined {
    const now = Date.now();
    const expiresAt = this.#current?.expiresAt ?? 0;
    if (expiresAt <= now) return undefined;
    this.#refreshAt = Math.min(now + milliseconds, expiresAt);
    return this.#current;
  }

  #keep(token: AccessToken): AccessToken {
    const now = Date.now();
    const { expiresAt } = token;
    this.#refreshAt =
      expiresAt === undefined
        ? now + UNKNOWN_LIFETIME_MS
        : expiresAt - Math.min(REFRESH_MARGIN_MS, Math.max(0, expiresAt - now) / 2);
    return (this.#current = token);
  }
}

/** When a token that lasts for `seconds` from now expires, if that is a number or its text. */
export function expiryAfter(seconds: unknown): number | undefined {
  const lifetime = Number(seconds ?? NaN);
  return Number.isFinite(lifetime) ? Date.now() + lifetime * 1000 : undefined;
}
