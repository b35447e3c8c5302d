// What is left to google-auth-library, which is slow to load: the metadata server, federation and impersonation.
import type { AuthClient, JWTInput } from 'google-auth-library';
import { AuthError } from '../errors';
import type { AccessToken } from '../rest/token-source';
import { variable } from './environment';
import { isBearerToken, textOf } from './jwt';
import type { Key } from './key-file';
import { refusalReason, secretsIn } from './refusal-reason';

type Library = typeof import('google-auth-library');

const NETWORK_FAULT = /^(E(CONN|TIMEDOUT|AI_|NOTFOUND|NET|HOST|PIPE|ADDRNOTAVAIL)|UND_ERR_|(Timeout|Abort)Error)/;

const CLOUD_VARIABLES = ['K_SERVICE', 'CLOUD_RUN_JOB', 'GAE_SERVICE', 'GCE_METADATA_HOST', 'GCE_METADATA_IP'];
const PROJECT_PATIENCE_MS = 30_000;

const library = (): Library => require('google-auth-library') as Library;

/** The token of the service account that a Google Cloud machine runs as. */
export async function tokenOfMachine(): Promise<AccessToken> {
  if (await hasMetadataServer()) {
    return tokenOfClient(() => new (library().Compute)(), "Google Cloud's metadata server");
  }
  if (isOnGoogleCloud()) throw metadataServerAway();
  throw new AuthError(
    'NO_CREDENTIALS',
    'No Google credentials were found: pass `credentials`, set GOOGLE_APPLICATION_CREDENTIALS to a key file, ' +
      'run `gcloud auth application-default login`, or set FIRESTORE_EMULATOR_HOST to use a local server.',
  );
}

/** The project that a Google Cloud machine belongs to; undefined elsewhere. */
export async function projectOfMachine(): Promise<string | undefined> {
  // No call exists before the project is known, so none would retry.
  const giveUpAt = Date.now() + PROJECT_PATIENCE_MS;
  for (let delayMs = 100; ; delayMs = Math.min(delayMs * 2, 2000)) {
    const isUp = await hasMetadataServer();
    const projectId =
      isUp &&
      textOf(
        await library()
          .gcpMetadata.project('project-id')
          .catch(() => undefined),
      );
    if (projectId) return projectId;
    if (!isOnGoogleCloud()) return undefined;
    if (Date.now() >= giveUpAt) throw metadataServerAway();
    await new Promise((resolve) => setTimeout(resolve, delayMs));
  }
}

/** Whether a metadata server is to be expected, although in a pod's first seconds it may not answer yet. */
function isOnGoogleCloud(): boolean {
  if (variable('METADATA_SERVER_DETECTION')?.toLowerCase() === 'none') return false;
  return CLOUD_VARIABLES.some(variable) || library().gcpMetadata.getGCPResidency();
}

function metadataServerAway(): AuthError {
  return new AuthError(
    'UNAVAILABLE',
    'This looks like Google Cloud, but its metadata server does not answer. If it is not, pass `credentials` and `projectId`.',
  );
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
  return tokenOfClient(() => auth.fromJSON(members as JWTInput), source, secretsIn(members));
}

/** The client is new each time, because an old one would repeat a token that Firestore has refused. */
async function tokenOfClient(create: () => AuthClient, source: string, secrets: string[] = []): Promise<AccessToken> {
  let problem: { code?: unknown; status?: unknown; response?: { data?: unknown } } = {};
  try {
    const client = create();
    noteSubjectTokens(client, secrets);
    const { token } = await client.getAccessToken();
    if (isBearerToken(token)) return { value: token, expiresAt: client.credentials.expiry_date ?? undefined };
  } catch (error) {
    // The library's errors hold the request, secrets included, so only their codes and the server's reason go on.
    problem = error ?? {};
  }
  const { code, status } = problem;
  const outage =
    typeof status === 'number' ? status >= 500 || status === 429 || status === 408 : NETWORK_FAULT.test(String(code));
  const reason = typeof status === 'number' ? `HTTP ${status}` : (textOf(code) ?? 'not usable');
  const said = refusalReason(problem.response?.data, secrets);
  throw new AuthError(
    outage ? 'UNAVAILABLE' : 'CREDENTIALS_REFUSED',
    said
      ? `${source} gave no token (${reason}): ${said}`
      : `${source} gave no token (${reason}): \`gcloud auth application-default print-access-token\` shows why.`,
  );
}

/** Federation trades a token from a file, a URL or a command, which a refusal may quote. */
function noteSubjectTokens(client: AuthClient & { retrieveSubjectToken?(): Promise<string> }, secrets: string[]): void {
  const retrieve = client.retrieveSubjectToken?.bind(client);
  if (!retrieve) return;
  client.retrieveSubjectToken = async () => {
    const token = await retrieve();
    secrets.push(token.trim());
    return token;
  };
}
