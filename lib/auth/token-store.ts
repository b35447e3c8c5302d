/** Where an `Auth` keeps its user's refresh token, so that `restore` can sign them in after a restart. */
export interface TokenStore {
  /** The refresh token that was last saved; null or undefined if there is none. */
  load(): string | null | undefined | Promise<string | null | undefined>;
  save(refreshToken: string): void | Promise<void>;
  clear(): void | Promise<void>;
}
