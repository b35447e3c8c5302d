const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
const ID_LENGTH = 20;
// Larger bytes would favour the start of the alphabet.
const BYTE_LIMIT = 256 - (256 % ALPHABET.length);

const pool = new Uint8Array(4096);
const id = Buffer.alloc(ID_LENGTH);
let used = pool.length;

/** A random document id of the form that Google's SDKs make: 20 letters and digits. */
export function autoId(): string {
  for (let length = 0; length < ID_LENGTH;) {
    if (used === pool.length) {
      // Loaded here, since a process that only reads need not pay for it.
      (require('node:crypto') as typeof import('node:crypto')).randomFillSync(pool);
      used = 0;
    }
    const byte = pool[used++];
    if (byte < BYTE_LIMIT) id[length++] = ALPHABET.charCodeAt(byte % ALPHABET.length);
  }
  return id.toString('latin1');
}
