import { writeFileSync } from 'node:fs';
import { readFirebaseConfig } from '../../../lib/local/config/firebase-config';
import { useFolder } from '../support/folder';

const inFolder = useFolder();

function read(content: string | Buffer) {
  writeFileSync(inFolder('firebase.json'), content);
  return readFirebaseConfig(inFolder('firebase.json'));
}

const TEXT = `{
  // Firebase allows comments.
  "firestore": { "rules": "db/firestore.rules", "indexes": "firestore.indexes.json", },
  "emulators": { "firestore": { "port": 8181 }, "ui": { "enabled": true } },
  "hosting": { "public": "dist" }
}`;

test.each([
  ['UTF-8', TEXT],
  ['UTF-8 with a byte order mark and CRLF', `\uFEFF${TEXT.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
])('a config in %s gives its port, and paths from its own folder', (_case, content) => {
  expect(read(content)).toEqual({
    databases: [{ rules: inFolder('db/firestore.rules'), indexes: inFolder('firestore.indexes.json') }],
    port: 8181,
  });
});

test('a list names a database in each entry', () => {
  expect(read('{ "firestore": [{ "rules": "a" }, { "database": "b", "rules": "b" }], "emulators": {} }')).toEqual({
    databases: [
      { databaseId: '(default)', rules: inFolder('a') },
      { databaseId: 'b', rules: inFolder('b') },
    ],
  });
});

test.each([
  ['', ':1:1: this is not valid JSON'],
  ['{ "hosting": {} }', ':1:1: firestore must be an object, but is missing.'],
  ['{ "firestore": { "rules": 7 } }', ':1:27: firestore.rules must be a name, not 7.'],
  ['{ "firestore": [{ "database": "a" }, { "database": "a" }] }', 'firestore[1].database must be the id of a database'],
  ['{ "firestore": [{ "target": "main", "rules": "a" }] }', 'firestore[0].target must be replaced by "database"'],
  ['{ "firestore": {}, "emulators": { "firestore": { "port": 70000 } } }', 'port must be a whole number up to 65535'],
])('%j is refused, with the place', (text, message) => {
  expect(() => read(text)).toThrow(message);
});
