import { Auth, Collection, CURRENT_USER, DocumentId, Field, fileTokenStore, Firestore, Model } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { claimsOf } from '../../lib/auth/jwt';
import { advanceClock, isolateEnvironment, OPEN_RULES } from '../auth/fixtures';
import { afterTest } from '../rest/scripted-server';
import { startFaultProxy } from '../support/fault-proxy';
import { startAuthEmulator } from './support/auth-emulator';

@Collection('users/{owner}/notes')
class Note extends Model {
  @DocumentId() id!: string;
  @Field({ type: () => String }) text!: string;
}

const PASSWORD = 'correct horse & é';
let emulator: Awaited<ReturnType<typeof startAuthEmulator>>;
let accounts = 0;

beforeAll(async () => (emulator = await startAuthEmulator()));
afterAll(() => emulator.stop());
const home = isolateEnvironment();

const tokenFile = () => join(home.path, 'user.json');
const newAuth = () => new Auth({ apiKey: 'any', emulatorHost: emulator.host, store: fileTokenStore(tokenFile()) });

async function signedUp() {
  const auth = newAuth();
  const email = `user+${++accounts}@example.com`;
  return { auth, email, user: await auth.signUp(email, PASSWORD) };
}

async function database(auth: Auth) {
  const server = await startLocalFirestore({ rules: OPEN_RULES });
  const proxy = await startFaultProxy(server.host);
  const db = new Firestore({ projectId: emulator.projectId, emulatorHost: proxy.host, auth });
  const admin = new Firestore({ projectId: emulator.projectId, emulatorHost: server.host });
  afterTest(() =>
    Promise.all([db.close(), admin.close()])
      .then(proxy.stop)
      .then(() => server.stop()),
  );
  const lastClaims = () => claimsOf(proxy.requests.at(-1)!.headers.authorization!.replace('Bearer ', ''));
  return { notes: db.repository(Note, { owner: CURRENT_USER }), admin, lastClaims };
}

describe("against Google's Auth emulator", () => {
  it('signs up, out and in', async () => {
    const { auth, email, user } = await signedUp();
    expect(user).toEqual({ uid: expect.any(String), email, isAnonymous: false });
    await auth.signOut();
    expect([auth.user, existsSync(tokenFile())]).toEqual([null, false]);
    expect(await auth.signIn(email, PASSWORD)).toEqual(user);
  });

  it("gives Firebase's codes", async () => {
    const { auth, email } = await signedUp();
    await expect(auth.signUp(email, PASSWORD)).rejects.toMatchObject({ name: 'AuthError', code: 'EMAIL_EXISTS' });
    await expect(auth.signUp('new@example.com', 'x')).rejects.toMatchObject({ code: 'WEAK_PASSWORD' });
    await expect(auth.signIn(email, 'wrong')).rejects.toMatchObject({ code: 'INVALID_PASSWORD' });
    await expect(auth.signInWithCustomToken('junk')).rejects.toMatchObject({ code: 'INVALID_CUSTOM_TOKEN' });
    await expect(auth.signInWithRefreshToken('junk')).rejects.toMatchObject({ code: 'INVALID_REFRESH_TOKEN' });
  });

  it('signs in anonymously, and restores that', async () => {
    const user = await newAuth().signInAnonymously();
    expect(user).toMatchObject({ isAnonymous: true, email: undefined });
    expect(await newAuth().restore()).toEqual(user);
  });

  it('signs in with a custom token', async () => {
    expect((await newAuth().signInWithCustomToken(JSON.stringify({ uid: 'zoë' }))).uid).toBe('zoë');
  });

  it.each(['idToken', 'accessToken'])("signs in with a provider's %s", async (kind) => {
    const email = `${kind.toLowerCase()}+1@example.com`;
    const credential = { providerId: 'google.com', [kind]: JSON.stringify({ sub: kind, email, email_verified: true }) };
    const user = await newAuth().signInWithIdp(credential);
    expect(user).toMatchObject({ email, isAnonymous: false });
    expect(await newAuth().signInWithIdp(credential)).toEqual(user);
  });

  it("refuses a provider's unverified address that has an account", async () => {
    const { auth, email } = await signedUp();
    const idToken = JSON.stringify({ sub: 'other', email, email_verified: false });
    await expect(auth.signInWithIdp({ providerId: 'oidc.x', idToken })).rejects.toMatchObject({
      code: 'NEED_CONFIRMATION',
    });
  });

  it('restores after a restart, and signs in with the refresh token', async () => {
    const { user } = await signedUp();
    expect(await newAuth().restore()).toEqual(user);
    const { refreshToken } = JSON.parse(readFileSync(tokenFile(), 'utf8'));
    expect(await newAuth().signInWithRefreshToken(refreshToken)).toEqual(user);
  });

  it('keeps a private document under CURRENT_USER', async () => {
    const { auth, user } = await signedUp();
    const { notes, admin, lastClaims } = await database(auth);
    const note = await notes.create({ text: 'mine' });
    expect(lastClaims().user_id).toBe(user.uid);
    expect((await admin.repository(Note, { owner: user.uid }).getOrFail(note.id)).text).toBe('mine');
    await auth.signInAnonymously();
    expect(await notes.find()).toEqual([]);
  });

  it('refreshes the ID token ahead of its expiry', async () => {
    const { auth, user } = await signedUp();
    const { notes, lastClaims } = await database(auth);
    await emulator.admin('update', { localId: user.uid, customAttributes: '{"role":"editor"}' });
    await notes.find();
    expect(lastClaims().role).toBeUndefined();
    advanceClock(56);
    await notes.find();
    expect(lastClaims().role).toBe('editor');
  });

  it('signs a disabled user out at the next refresh', async () => {
    const { auth, user } = await signedUp();
    const { notes } = await database(auth);
    await emulator.admin('update', { localId: user.uid, disableUser: true });
    advanceClock(56);
    await expect(notes.find()).rejects.toMatchObject({ code: 'USER_DISABLED' });
    expect([auth.user, existsSync(tokenFile())]).toEqual([null, false]);
  });

  it('deletes the user', async () => {
    const { auth, email } = await signedUp();
    const kept = readFileSync(tokenFile());
    await auth.deleteUser();
    expect([auth.user, existsSync(tokenFile())]).toEqual([null, false]);
    await expect(auth.signIn(email, PASSWORD)).rejects.toMatchObject({ code: 'EMAIL_NOT_FOUND' });
    home.write('user.json', kept);
    expect(await newAuth().restore()).toBeNull();
  });
});
