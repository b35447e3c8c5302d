import { AuthError, ModelError } from '../errors';
import type { HttpDispatcher } from '../rest/connections';
import { isRecord } from '../rest/json';
import { DEFAULT_UNIVERSE } from '../rest/origin';
import type { AccessToken, TokenSource } from '../rest/token-source';
import { defaultKey, projectOfGcloud, projectOfVariables, variable } from './environment';
import { textOf } from './jwt';
import { invalidKey, type Key, loadKey } from './key-file';
import { TokenCache } from './token-cache';
import { tokenOfProvider, type TokenProvider } from './token-provider';

// A process needs one of these at most.
const keys = (): typeof import('./key-tokens') => require('./key-tokens') as typeof import('./key-tokens');
const machine = (): typeof import('./google-library') =>
  require('./google-library') as typeof import('./google-library');

/** A parsed key file. A service account needs only its address and private key, in either spelling. */
interface KeyContents {
  type?: string;
  project_id?: string;
  client_email?: string;
  private_key?: string;
  projectId?: string;
  clientEmail?: string;
  privateKey?: string;
}

/** A key file's path, its contents as text, bytes or an object, or a source of access tokens. */
export type Credentials = string | Uint8Array | TokenProvider | KeyContents | Record<string, unknown>;

export interface ServerIdentityOptions {
  credentials?: Credentials;
  projectId?: string;
  emulated: boolean;
  /** The user's dispatcher, which then carries the requests for tokens too. */
  dispatcher?: HttpDispatcher;
}

const OWNER: AccessToken = { value: 'owner' };
const EMULATOR_TOKENS: TokenSource = { token: () => OWNER, invalidate: () => false };

/** The server's own rights, and its project. Nothing is read or fetched until it is needed. */
export function serverIdentity(options: ServerIdentityOptions): {
  tokens: TokenSource;
  projectId(): string | Promise<string>;
  /** The domain under which the credentials' cloud has its services. Undefined while the key cannot be read. */
  universeDomain(): string | undefined;
} {
  const { credentials, emulated, dispatcher } = options;
  const provider = providerIn(credentials);
  let projectId = options.projectId === undefined ? undefined : checkedProjectId(options.projectId);
  let search: Promise<string> | undefined;
  let loaded: Key | undefined;

  const key = (): Key | undefined => {
    if (provider) return undefined;
    return (loaded ??= credentials === undefined ? defaultKey() : loadKey(credentials, '`credentials`'));
  };

  async function fetchToken(): Promise<AccessToken> {
    const found = key();
    const token = await (provider
      ? tokenOfProvider(provider, 'credentials')
      : found
        ? keys().tokenOfKey(found, dispatcher)
        : machine().tokenOfMachine());
    const quotaProject = variable('GOOGLE_CLOUD_QUOTA_PROJECT') ?? textOf(found?.members.quota_project_id);
    return quotaProject ? { ...token, quotaProject: encodeURI(quotaProject) } : token;
  }

  function projectOfGivenKey(): string | undefined {
    try {
      return credentials === undefined ? undefined : key()?.projectId;
    } catch (error) {
      // An emulator needs no key, so one that is meant for production may well be absent.
      if (emulated) return undefined;
      throw error;
    }
  }

  function findProjectId(): string | Promise<string> {
    const found = projectOfGivenKey() || projectOfVariables() || (!emulated && (key()?.projectId || projectOfGcloud()));
    if (found) return (projectId = checkedProjectId(found));
    if (emulated) throw noProjectId();
    return (search = machine()
      .projectOfMachine()
      .finally(() => (search = undefined))
      .then((ofMachine) => {
        if (ofMachine === undefined) throw noProjectId();
        return (projectId = ofMachine);
      }));
  }

  function universeDomain(): string | undefined {
    try {
      return key()?.universeDomain ?? DEFAULT_UNIVERSE;
    } catch {
      // A call that needs the key fails with the reason; an end user's call does not need it.
      return undefined;
    }
  }

  return {
    universeDomain,
    tokens: emulated ? EMULATOR_TOKENS : new TokenCache(fetchToken),
    projectId: () => projectId ?? search ?? findProjectId(),
  };
}

function providerIn(credentials: Credentials | undefined): TokenProvider | undefined {
  if (credentials === undefined || typeof credentials === 'string') return undefined;
  if (!isRecord(credentials)) {
    throw invalidKey("`credentials` must be a key file's path, its contents, or an object with getToken().");
  }
  return typeof credentials.getToken === 'function' ? (credentials as unknown as TokenProvider) : undefined;
}

function checkedProjectId(projectId: unknown): string {
  if (typeof projectId === 'string' && /^[^\s/]+$/.test(projectId)) return projectId;
  throw new ModelError('projectId must be a project\'s id, such as "my-shop": not empty, and without spaces or "/".');
}

function noProjectId(): AuthError {
  return new AuthError('NO_PROJECT_ID', 'No project id was found: pass `projectId`, or set GOOGLE_CLOUD_PROJECT.');
}
