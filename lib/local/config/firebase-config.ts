import { dirname, isAbsolute, join } from 'node:path';
import { parseJsonText, readJsonText } from './json-file';
import type { JsonPlace } from './json-place';

/** The files that govern the databases with one id or, without an id, all databases. */
export interface DatabaseFiles {
  databaseId?: string;
  rules?: string;
  indexes?: string;
}

/** What a `firebase.json` says about Firestore. */
export interface FirebaseConfig {
  databases: DatabaseFiles[];
  /** The port of the Firestore emulator. */
  port?: number;
}

/** Reads a `firebase.json`. The paths in it are relative to its folder. */
export function readFirebaseConfig(path: string): FirebaseConfig {
  const root = parseJsonText(path, readJsonText(path, 'config file').text);
  const fileAt = (place: JsonPlace): string | undefined => {
    if (place.value === undefined) return undefined;
    return isAbsolute(place.text()) ? place.text() : join(dirname(path), place.text());
  };
  const firestore = root.at('firestore');
  const isList = Array.isArray(firestore.value);
  const ids = new Set<string | undefined>();
  const databases = (isList ? firestore.list() : [firestore]).map((entry) => {
    const [database, target] = [entry.at('database'), entry.at('target')];
    // A deploy target's databases are listed in .firebaserc, project by project. Passing it over would drop its rules.
    if (target.value !== undefined) target.fail('replaced by "database" and the id of the database');
    const databaseId = database.value !== undefined ? database.text() : isList ? '(default)' : undefined;
    if (ids.has(databaseId)) database.fail('the id of a database that is not listed yet');
    ids.add(databaseId);
    return { databaseId, rules: fileAt(entry.at('rules')), indexes: fileAt(entry.at('indexes')) };
  });
  return { databases, port: readPort(root) };
}

function readPort(root: JsonPlace): number | undefined {
  let place = root;
  for (const key of ['emulators', 'firestore', 'port']) {
    place = place.at(key);
    if (place.value === undefined) return undefined;
  }
  const port = String(place.value);
  return /^\d{1,5}$/.test(port) && Number(port) <= 65_535 ? Number(port) : place.fail('a whole number up to 65535');
}
