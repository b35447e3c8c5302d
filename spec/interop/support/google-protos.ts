import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Root } from 'protobufjs';

/** The folder of `.proto` files that Google's server SDK ships. */
export const PROTOS = join(__dirname, '../node_modules/@google-cloud/firestore/build/protos');
export const FIRESTORE_PROTO = 'google/firestore/v1/firestore.proto';

/** Firestore's service and messages, as protobufjs reads them from those files. */
export function googleProtos(): Root {
  const root = new Root();
  root.resolvePath = (_, file) => (existsSync(join(PROTOS, file)) ? join(PROTOS, file) : null);
  root.loadSync(FIRESTORE_PROTO).resolveAll();
  return root;
}
