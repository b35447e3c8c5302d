import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import {
  Auth,
  AuthError,
  CURRENT_USER,
  fileTokenStore,
  Firestore,
  FirestoreError,
  type Repository,
} from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { startAuthEmulator } from './auth-emulator';
import { Note } from './note';

const PROJECT_ID = 'demo-private-notes';
// This file runs from samples/.build/private-notes.
const RULES = relative('.', join(__dirname, '../../private-notes/firestore.rules'));

interface Setting {
  authHost: string;
  firestoreHost: string;
  tokenFile: string;
}

type Visit = (auth: Auth, notes: Repository<Note>) => Promise<void>;

/** One run of a notes program. All that it keeps for the next is the token file. */
async function launch({ authHost, firestoreHost, tokenFile }: Setting, visit: Visit): Promise<void> {
  const auth = new Auth({ apiKey: 'any-key', emulatorHost: authHost, store: fileTokenStore(tokenFile) });
  const db = new Firestore({ projectId: PROJECT_ID, emulatorHost: firestoreHost, auth });
  try {
    const user = await auth.restore();
    console.log(user ? `\nStarted, still signed in as ${user.email}.` : '\nStarted, with nobody signed in.');
    await visit(auth, db.repository(Note, { owner: CURRENT_USER }));
  } finally {
    await db.close();
  }
}

async function show(auth: Auth, notes: Repository<Note>): Promise<void> {
  const own = await notes.find({ orderBy: { createdAt: 'asc' } });
  console.log(`  Notes of ${auth.user?.email}: ${JSON.stringify(own.map(({ text }) => text))}`);
}

function explain(error: unknown): void {
  const isDenial = error instanceof FirestoreError && error.status === 'PERMISSION_DENIED';
  if (!isDenial && !(error instanceof AuthError)) throw error;
  const code = error instanceof AuthError ? error.code : error.status;
  console.log(`  Refused (${code}): ${error.message.replaceAll('\n', '\n    ')}`);
}

const annSignsUp: Visit = async (auth, notes) => {
  await auth.signUp('ann@example.com', 'a password for Ann');
  const note = await notes.create({ id: 'shopping', text: 'Buy matches' });
  console.log(`  Ann signed up and wrote ${note.$meta?.path}.`);
  await notes.create({ text: 'Sweep the chimney' });
  await show(auth, notes);
};

const annReturns: Visit = async (auth, notes) => {
  await notes.modify('shopping', (note) => (note.text += ' and firewood'));
  await show(auth, notes);
  await auth.signOut();
  console.log('  Ann signed out.');
  await show(auth, notes).catch(explain);
};

const bobTakesATurn: Visit = async (auth, notes) => {
  await auth.signUp('bob@example.com', 'a password for Bob');
  await notes.create({ id: 'shopping', text: 'Buy marshmallows' });
  await show(auth, notes);
  await auth.signIn('ann@example.com', 'a guess').catch(explain);
  await auth.signIn('ann@example.com', 'a password for Ann');
  await show(auth, notes);
};

const bobSnoops: Visit = async (auth, notes) => {
  const annsNotes = notes.with({ owner: auth.user!.uid });
  await auth.signIn('bob@example.com', 'a password for Bob');
  console.log("  Bob signed in, and asks for Ann's notes.");
  await show(auth, annsNotes).catch(explain);
};

async function main(): Promise<void> {
  const emulator = await startAuthEmulator(PROJECT_ID);
  const server = await startLocalFirestore({ rules: RULES });
  const folder = await mkdtemp(join(tmpdir(), 'private-notes-'));
  const setting = { authHost: emulator.host, firestoreHost: server.host, tokenFile: join(folder, 'user.json') };
  try {
    for (const visit of [annSignsUp, annReturns, bobTakesATurn, bobSnoops]) await launch(setting, visit);
  } finally {
    emulator.stop();
    await Promise.all([server.stop(), rm(folder, { recursive: true })]);
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
