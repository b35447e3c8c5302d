import { Firestore, type Settings } from '@google-cloud/firestore';
import { deleteApp, initializeApp } from 'firebase/app';
import * as adminApp from 'firebase-admin/app';
import { getFirestore } from 'firebase-admin/firestore';
import * as lite from 'firebase/firestore/lite';
import { OAuth2Client } from 'google-auth-library';

let apps = 0;

/** Google's server SDK, speaking REST to `host` (`127.0.0.1:8080`). End it with `terminate()`. */
export function serverSdk(host: string, projectId: string, settings: Settings = {}): Firestore {
  const authClient = new OAuth2Client({
    transporterOptions: {
      // The default is loaded by `import()`, which jest does not allow.
      fetchImplementation: fetch,
      // Thrown here, an HTTP error would lose its status, and a 409 would make the SDK wait a minute.
      validateStatus: () => true,
    },
  });
  // A client that already holds a token keeps the SDK from looking for credentials.
  authClient.setCredentials({ access_token: 'owner' });
  return new Firestore({ projectId, host, ssl: false, preferRest: true, authClient, ...settings });
}

/** Google's server SDK as users start it: over gRPC, with only `FIRESTORE_EMULATOR_HOST`. End it with `terminate()`. */
export function grpcSdk(host: string, projectId: string, settings: Settings = {}): Firestore {
  return withEmulatorHost(host, () => new Firestore({ projectId, ...settings }));
}

/** firebase-admin, started likewise. It brings its own copy of the server SDK. End it with `terminate()`. */
export function adminSdk(host: string, projectId: string, { databaseId = '(default)' } = {}): Firestore {
  const app = adminApp.initializeApp({ projectId }, `admin-${++apps}`);
  return withEmulatorHost(host, () => getFirestore(app, databaseId) as unknown as Firestore);
}

/** The SDKs read the variable once, as a client is made. */
function withEmulatorHost<T>(host: string, create: () => T): T {
  const before = process.env.FIRESTORE_EMULATOR_HOST;
  process.env.FIRESTORE_EMULATOR_HOST = host;
  try {
    return create();
  } finally {
    if (before === undefined) delete process.env.FIRESTORE_EMULATOR_HOST;
    else process.env.FIRESTORE_EMULATOR_HOST = before;
  }
}

/** Google's lite web SDK, pointed at `host`. End it with `close()`. */
export function liteSdk(host: string, projectId: string): { db: lite.Firestore; close(): Promise<void> } {
  const app = initializeApp({ projectId }, `lite-${++apps}`);
  const db = lite.getFirestore(app);
  const { hostname, port } = new URL(`http://${host}`);
  lite.connectFirestoreEmulator(db, hostname, Number(port), { mockUserToken: 'owner' });
  return { db, close: () => deleteApp(app) };
}
