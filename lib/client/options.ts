import type { Auth } from '../auth/auth';
import type { Credentials } from '../auth/credentials';
import { describeValue } from '../codec/kinds';
import { ModelError } from '../errors';
import type { ListenOver } from '../listen/protocol-choice';
import type { TransportOptions } from '../rest/transport';
import type { CacheOptions } from './cache';

/** Options of `new Firestore()`. */
export interface FirestoreOptions extends TransportOptions {
  /** Default: the project of the credentials, or of `GOOGLE_CLOUD_PROJECT` and its like. */
  projectId?: string;
  /** Default: `(default)`. */
  databaseId?: string;
  /** Default: Application Default Credentials. */
  credentials?: Credentials;
  /** Acts as this `Auth`'s signed-in user, under security rules, in place of `credentials`. */
  auth?: Auth;
  /** A client without the server's rights. It looks up no credentials, and refuses calls not made through `as`. */
  endUsersOnly?: boolean;
  /** `'enterprise'` lifts the refusals that only the Standard edition needs. Results are right on both without it. */
  edition?: 'standard' | 'enterprise';
  /** How listeners connect. `'auto'`, the default, is WebChannel, and gRPC if that refuses the server's credentials. */
  listenOver?: ListenOver;
  /** `false` turns off OpenTelemetry, which is on wherever the application has registered a provider. */
  telemetry?: boolean;
  cache?: CacheOptions;
}

/** The options that take one of a few values. */
const CHOICES = {
  endUsersOnly: [true, false],
  edition: ['standard', 'enterprise'],
  telemetry: [true, false],
} satisfies { [Name in keyof FirestoreOptions]: FirestoreOptions[Name][] };

const NAMES = [
  ...['projectId', 'databaseId', 'credentials', 'auth', 'emulatorHost', 'endpoint'],
  ...['timeoutMs', 'retry', 'cache', 'dispatcher', 'listenOver', ...Object.keys(CHOICES)],
];

/** Refuses unknown options, and those that contradict each other. The transport, the listeners and the cache check their own. */
export function checkFirestoreOptions(options: FirestoreOptions): void {
  const { databaseId = '(default)', credentials, auth, endUsersOnly } = options;
  const unknown = Object.keys(options).find((key) => !NAMES.includes(key));
  if (unknown) throw new ModelError(`Firestore has no option "${unknown}". It takes ${NAMES.join(', ')}.`);
  for (const [name, choices] of Object.entries<unknown[]>(CHOICES)) {
    const value = options[name as keyof typeof CHOICES];
    if (value === undefined || choices.includes(value)) continue;
    const listed = choices.map((choice) => JSON.stringify(choice)).join(' or ');
    throw new ModelError(`${name} must be ${listed}, not ${describeValue(value)}.`);
  }
  if (auth && credentials)
    throw new ModelError("Give `auth` (an end user's rights) or `credentials` (the server's), not both.");
  if (endUsersOnly && (auth ?? credentials))
    throw new ModelError('With endUsersOnly, rights come from as(idToken) alone. Leave out `credentials` and `auth`.');
  if (typeof databaseId !== 'string' || !/^[^\s/]+$/.test(databaseId)) {
    throw new ModelError('databaseId must be "(default)" or a database\'s name: not empty, and without spaces or "/".');
  }
}
