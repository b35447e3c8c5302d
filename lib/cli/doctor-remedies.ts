import { AuthError, FirestoreError, ModelError } from '../errors';
import type { CheckName, Findings } from './doctor-checks';

const NETWORK = 'Check the network, any firewall, and HTTPS_PROXY and NO_PROXY.';
const NOT_FIRESTORE =
  'The answer did not come from Firestore. Check --endpoint, FIRESTORE_EMULATOR_HOST and HTTPS_PROXY.';
const REPORT_IT = 'Run this again. If it fails in the same way, put this report in a bug report for kindling-odm.';

/** Remedies by an `AuthError`'s code or a `FirestoreError`'s status. */
const BY_CODE: Readonly<Record<string, string>> = {
  NO_PROJECT_ID: 'Pass --project, or set GOOGLE_CLOUD_PROJECT.',
  NO_CREDENTIALS: 'Pass --credentials with a key file, or run `gcloud auth application-default login`.',
  INVALID_CREDENTIALS:
    "Give the path of a whole JSON key, as downloaded from the Firebase console's Project settings, Service accounts.",
  CREDENTIALS_REFUSED:
    "Check this machine's clock. Then make a new key, or run `gcloud auth application-default login` again.",
  UNAUTHENTICATED: "Check this machine's clock, and that the account and its key are not disabled or deleted.",
  PERMISSION_DENIED: 'Check --project, and grant the account the role roles/datastore.user in that project.',
  NOT_FOUND: 'Check --project and --database, or create the database with `gcloud firestore databases create`.',
  RESOURCE_EXHAUSTED:
    "Look at the project's Firestore quotas and billing in the Google Cloud console, and try again later.",
  UNIMPLEMENTED: NOT_FIRESTORE,
  UNAVAILABLE: NETWORK,
  DEADLINE_EXCEEDED: NETWORK,
};

/** Causes that share a status with others, and are told apart by the server's words. */
const BY_MESSAGE: readonly (readonly [RegExp, string])[] = [
  [
    /API has not been used|SERVICE_DISABLED|API .*is disabled/i,
    'Run `gcloud services enable firestore.googleapis.com` in the project.',
  ],
  [
    /quota project|serviceusage/i,
    'Run `gcloud auth application-default set-quota-project` with a project in which the account has roles/serviceusage.serviceUsageConsumer.',
  ],
  [/billing/i, 'Link the project to an active billing account.'],
  [/Datastore mode/i, 'kindling-odm needs a database in Native mode. Create one, and name it with --database.'],
  [/insufficient authentication scopes/i, "Give this machine's service account the access scope cloud-platform."],
  [
    /certificate/i,
    "If a proxy inspects TLS here, set NODE_EXTRA_CA_CERTS to its authority's certificate. Else check --endpoint.",
  ],
  [/\b407\b/, 'The proxy wants a login. Put the user and password in HTTPS_PROXY, before the host.'],
  [/without a Firestore error/, NOT_FIRESTORE],
];

/** What the user can do about a check that failed. */
export function remedyFor(check: CheckName, error: Error, findings: Findings): string {
  const { outcomes, target, document } = findings;
  const passed = (name: CheckName): boolean => outcomes[name] !== undefined && !outcomes[name].error;
  if (check === 'cleanup') {
    return `${passed('write') ? 'Delete' : 'If the write got through after all, delete'} the document ${document}.`;
  }
  if ((check === 'webchannel' || check === 'grpc') && passed('query')) return listenerRemedy(check, passed);

  const code = error instanceof AuthError ? error.code : error instanceof FirestoreError ? error.status : '';
  if (error instanceof ModelError) return 'Correct the setting that the message names.';
  if (target?.emulated && BY_CODE[code] === NETWORK) {
    return 'Start the server, as with `kindling serve`, or unset FIRESTORE_EMULATOR_HOST to check a real project.';
  }
  // An AuthError's message quotes a path, which could hold any of those words.
  const known = code === 'INVALID_CREDENTIALS' ? undefined : BY_MESSAGE.find(([words]) => words.test(error.message));
  return known?.[1] ?? BY_CODE[code] ?? REPORT_IT;
}

/** Reads work, so the fault lies with this way of listening. */
function listenerRemedy(check: 'webchannel' | 'grpc', passed: (name: CheckName) => boolean): string {
  if (check === 'webchannel' && passed('grpc')) return "Listeners work over gRPC here. Set listenOver: 'grpc'.";
  if (check === 'grpc' && passed('webchannel')) {
    return "Listeners work over WebChannel here, as they do by default. Use listenOver: 'grpc' only once HTTP/2 gets through.";
  }
  return 'Have any proxy or firewall pass streamed answers or HTTP/2. Until then, listen with { poll: {} }.';
}
