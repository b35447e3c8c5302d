// What is left to google-auth-library, which is slow to load: the metadata server, federation and impersonation.
import type { AuthClient, JWTInput } from 'google-auth-library';
import { AuthError } from '../errors';
import type { AccessToken } from '../rest/token-source';
import { isBearerToken, textOf } from './jwt';
import type { Key } from './key-file';

type Library = typeof import('google-auth-library');

const NETWORK_FAULT = /^(E(CONN|TIMEDOUT|AI_|NOTFOUND|NET|HOST|PIPE|ADDRNOTAVAIL)|UND_ERR_|(Timeout|Abort)Error)/;

const library = (): Library => require('google-auth-library') as Library;

/** The token of the service account that a Google Cloud machine runs as. */
export async function tokenOfMachine(): Promise<AccessToken> {
  if (await hasMetadataServer()) {
    return tokenOfClient(() => new (library().Compute)(), "Google Cloud's metadata server");
  }
  throw new AuthError(
    'NO_CREDENTIALS',
    'No Google credentials were found: pass `credentials`, set GOOGLE_APPLICATION_CREDENTIALS to a key file, ' +
      'run `gcloud auth application-default login`, or set FIRESTORE_EMULATOR_HOST to use a local server.',
  );
}

/** The project that a Google Cloud machine belongs to; undefined elsewhere. */
export async function projectOfMachine(): Promise<string | undefined> {
  if (!(await hasMetadataServer())) return undefined;
  const { gcpMetadata } = library();
  return textOf(await gcpMetadata.project('project-id').catch(() => undefined));
}

async function hasMetadataServer(): Promise<boolean> {
  const { gcpMetadata } = library();
  if (await gcpMetadata.isAvailable()) return true;
  // The library would remember a no for the life of the process, though a pod's server may be up a moment later.
  gcpMetadata.resetIsAvailableCache();
  return false;
}

export function tokenOfOtherKey({ members, source }: Key): Promise<AccessToken> {
  const auth = new (library().GoogleAuth)({ scopes: ['https://www.googleapis.com/auth/cloud-platform'] });
  return tokenOfClient(() => auth.fromJSON(members as JWTInput), source);
}

/** The client is new each time, because an old one would repeat a token that Firestore has refused. */
async function tokenOfClient(create: () => AuthClient, source: string): Promise<AccessToken> {
  let problem: { code?: unknown; status?: unknown } = {};
  try {
    const client = create();
    const { token } = await client.getAccessToken();
    if (isBearerToken(token)) return { value: token, expiresAt: client.credentials.expiry_date ?? undefined };
  } catch (error) {
    // The library's errors hold the request, secrets included, so only their codes go on.
    problem = error ?? {};
  }
  const { code, status } = problem;
  const outage =
    typeof status === 'number' ? status >= 500 || status === 429 || status === 408 : NETWORK_FAULT.test(String(code));
  const reason = typeof status === 'number' ? `HTTP ${status}` : (textOf(code) ?? 'not usable');
  throw new AuthError(
    outage ? 'UNAVAILABLE' : 'CREDENTIALS_REFUSED',
    `${source} gave no token (${reason}): \`gcloud auth application-default print-access-token\` shows why.`,
  );
}
