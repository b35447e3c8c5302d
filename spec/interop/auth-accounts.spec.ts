import { Auth, type AuthOptions, CURRENT_USER, fileTokenStore, Firestore } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { join } from 'node:path';
import { claimsOf } from '../../lib/auth/jwt';
import { isolateEnvironment } from '../auth/fixtures';
import { afterTest, failureOf, until } from '../rest/scripted-server';
import { startAuthEmulator } from './support/auth-emulator';
import { serveProvider } from './support/oauth-provider';

const PASSWORD = 'correct horse & é';
let emulator: Awaited<ReturnType<typeof startAuthEmulator>>;
let warnings: jest.SpyInstance;
let people = 0;

beforeAll(async () => (emulator = await startAuthEmulator()));
afterAll(() => emulator.stop());
const home = isolateEnvironment();
beforeEach(() => (warnings = jest.spyOn(process, 'emitWarning').mockImplementation()));

const tokenFile = () => join(home.path, 'user.json');
const newAuth = (options: Partial<AuthOptions> = {}) =>
  new Auth({ apiKey: 'any', emulatorHost: emulator.host, store: fileTokenStore(tokenFile()), ...options });
const newPerson = () => ({ sub: `sub-${++people}`, email: `person+${people}@example.com` });
const googleToken = (person) => ({
  providerId: 'google.com',
  idToken: JSON.stringify({ ...person, email_verified: true }),
});

async function signedUp(options?: Partial<AuthOptions>) {
  const [auth, { email }] = [newAuth(options), newPerson()];
  return { auth, email, user: await auth.signUp(email, PASSWORD) };
}

async function anonymous() {
  const auth = newAuth();
  return { auth, uid: (await auth.signInAnonymously()).uid };
}

describe('an anonymous user', () => {
  it.each<[string, (auth: Auth, person: ReturnType<typeof newPerson>) => Promise<unknown>]>([
    ['signUp', (auth, { email }) => auth.signUp(email, PASSWORD)],
    ['link with a password', (auth, { email }) => auth.link(email, PASSWORD)],
    ['link with a password in an object', (auth, { email }) => auth.link({ email, password: PASSWORD })],
    ['link with a provider', (auth, person) => auth.link(googleToken(person))],
    ['signInWithIdp', (auth, person) => auth.signInWithIdp(googleToken(person))],
    ['signInWithBrowser', async (auth, person) => auth.signInWithBrowser(await serveProvider(person))],
  ])('keeps their uid, documents and listeners through %s', async (_, upgrade) => {
    const { auth, uid } = await anonymous();
    const server = await startLocalFirestore();
    const db = new Firestore({ projectId: emulator.projectId, emulatorHost: server.host, auth });
    afterTest(() => db.close().then(() => server.stop()));
    const notes = db.collection('users/{owner}/notes', { owner: CURRENT_USER });
    await notes.set('before', {});
    let heard: string[] = [];
    notes.listen().subscribe(({ models }) => void (heard = models.map(({ id }) => id)));
    const changes = jest.fn();
    auth.onChange(changes);

    const person = newPerson();
    const user = { uid, email: person.email, isAnonymous: false };
    expect(await upgrade(auth, person)).toEqual(user);
    await notes.set('later', {});
    await until(() => heard.length === 2);
    expect([auth.user, changes.mock.calls, await newAuth().restore()]).toEqual([user, [[user]], user]);
    expect(warnings).not.toHaveBeenCalled();
  });

  it('stays signed in when the address or the provider is taken', async () => {
    const { email } = await signedUp();
    const taken = googleToken(newPerson());
    await newAuth().signInWithIdp(taken);
    const { auth, uid } = await anonymous();
    expect(await failureOf(auth.signUp(email, PASSWORD))).toMatchObject({ code: 'EMAIL_EXISTS' });
    expect(await failureOf(auth.link(email, PASSWORD))).toMatchObject({ code: 'EMAIL_EXISTS' });
    expect(await failureOf(auth.link(taken))).toMatchObject({ code: 'FEDERATED_USER_ID_ALREADY_LINKED' });
    expect([auth.user?.uid, await newAuth().restore()]).toEqual([uid, { uid, isAnonymous: true }]);
  });

  it('is named in a warning when an existing account takes their place', async () => {
    const { email, user } = await signedUp();
    for (const signIn of [
      (auth: Auth) => auth.signIn(email, PASSWORD),
      (auth: Auth) => auth.signInWithIdp(googleToken({ sub: email, email })),
      (auth: Auth) => auth.signInWithIdp(googleToken({ sub: email, email })),
    ]) {
      const { auth, uid } = await anonymous();
      expect((await signIn(auth)).uid).toBe(user.uid);
      expect(warnings).toHaveBeenLastCalledWith(expect.stringContaining(uid));
    }
  });

  it('can still sign up once their account has been removed', async () => {
    const { auth, uid } = await anonymous();
    await emulator.admin('delete', { localId: uid });
    const { email } = newPerson();
    expect(await auth.signUp(email, PASSWORD)).toEqual({
      uid: expect.not.stringMatching(uid),
      email,
      isAnonymous: false,
    });
  });

  it('gets no password without an address to sign in with', async () => {
    const { auth } = await anonymous();
    expect((await failureOf(auth.changePassword(PASSWORD))).message).toContain('link()');
    expect(await failureOf(auth.sendEmailVerification())).toMatchObject({ code: 'MISSING_EMAIL' });
  });
});

describe('an account', () => {
  it('has a profile, whose claims are those of the token', async () => {
    const { auth, user, email } = await signedUp();
    await auth.updateProfile({ displayName: 'Zoë', photoURL: 'https://example.com/z.png' });
    expect(claimsOf(await auth.getIdToken()).name).toBe('Zoë');
    await emulator.admin('update', { localId: user.uid, customAttributes: '{"role":"editor"}' });
    expect(await auth.profile()).toEqual({
      ...user,
      displayName: 'Zoë',
      photoURL: 'https://example.com/z.png',
      emailVerified: false,
      providers: ['password'],
      claims: expect.objectContaining({ role: 'editor', email }),
    });
    expect(claimsOf(await auth.getIdToken()).role).toBe('editor');
    await auth.updateProfile({ photoURL: null });
    expect(await auth.profile()).toMatchObject({ displayName: 'Zoë', photoURL: undefined });
  });

  it('shows new claims in a forced token only', async () => {
    const { auth, user } = await signedUp();
    await emulator.admin('update', { localId: user.uid, customAttributes: '{"plan":"pro"}' });
    expect([claimsOf(await auth.getIdToken()).plan, claimsOf(await auth.getIdToken(true)).plan]).toEqual([
      undefined,
      'pro',
    ]);
  });

  it('changes its password, and stays signed in across a restart', async () => {
    const { auth, user, email } = await signedUp();
    expect(await failureOf(auth.changePassword('x'))).toMatchObject({ code: 'WEAK_PASSWORD' });
    await auth.changePassword('another one');
    expect(await newAuth().restore()).toEqual(user);
    expect(await failureOf(newAuth().signIn(email, PASSWORD))).toMatchObject({ code: 'INVALID_PASSWORD' });
    expect(await newAuth().signIn(email, 'another one')).toEqual(user);
  });

  it('is verified by the mailed link', async () => {
    const { auth, email } = await signedUp();
    await auth.sendEmailVerification();
    const { requestType, oobLink } = await emulator.lastMail(email);
    await (await fetch(oobLink)).text();
    expect(requestType).toBe('VERIFY_EMAIL');
    expect(await auth.profile()).toMatchObject({ emailVerified: true, claims: { email_verified: true } });
  });

  it('gets a new password by the mailed link', async () => {
    const { user, email } = await signedUp();
    await newAuth().sendPasswordReset(email, { continueUrl: 'https://example.com/?a=1&b=2' });
    const link = new URL((await emulator.lastMail(email)).oobLink);
    expect(link.searchParams.get('continueUrl')).toBe('https://example.com/?a=1&b=2');
    await (await fetch(`${link}&newPassword=from-the-mail`, { redirect: 'manual' })).text();
    expect(await newAuth().signIn(email, 'from-the-mail')).toEqual(user);
  });

  it('gains a provider, but no second password', async () => {
    const { auth, user, email } = await signedUp();
    const google = googleToken(newPerson());
    expect(await auth.link(google)).toEqual(user);
    expect(await failureOf(auth.link(newPerson().email, 'other password'))).toMatchObject({
      code: 'PROVIDER_ALREADY_LINKED',
    });
    expect([await newAuth().signInWithIdp(google), await newAuth().signIn(email, PASSWORD)]).toEqual([user, user]);
  });

  it('is signed out by a call that finds it disabled', async () => {
    const { auth, user } = await signedUp();
    await emulator.admin('update', { localId: user.uid, disableUser: true });
    expect(await failureOf(auth.updateProfile({ displayName: 'x' }))).toMatchObject({ code: 'USER_DISABLED' });
    expect(auth.user).toBeNull();
  });
});

describe('a tenant', () => {
  it('has users of its own, in every call', async () => {
    const tenantId = await emulator.createTenant();
    const { auth, user, email } = await signedUp({ tenantId });
    await auth.updateProfile({ displayName: 'Ann' });
    await auth.changePassword('another one');
    await auth.sendEmailVerification();
    await auth.sendPasswordReset(email);
    expect(await auth.profile()).toMatchObject({ displayName: 'Ann', claims: { firebase: { tenant: tenantId } } });
    expect(await newAuth({ tenantId }).restore()).toEqual(user);
    expect(await failureOf(newAuth().signIn(email, 'another one'))).toMatchObject({ code: 'EMAIL_NOT_FOUND' });

    for (const signIn of [() => auth.signInWithIdp(googleToken(newPerson())), () => auth.signInAnonymously()]) {
      await signIn();
      expect(claimsOf(await auth.getIdToken()).firebase).toMatchObject({ tenant: tenantId });
    }
    await auth.deleteUser();
  });

  it.each(['another tenant', 'the project'])('does not restore a user of %s', async (whose) => {
    await signedUp({ tenantId: whose === 'the project' ? undefined : await emulator.createTenant() });
    const auth = newAuth({ tenantId: await emulator.createTenant() });
    expect([(await failureOf(auth.restore())).code, auth.user]).toEqual(['TENANT_ID_MISMATCH', null]);
  });
});

it('signs in through a browser, to the same account each time', async () => {
  const person = newPerson();
  const user = await newAuth().signInWithBrowser(await serveProvider(person));
  expect(user).toMatchObject({ email: person.email, isAnonymous: false });
  const auth = newAuth();
  expect(await auth.signInWithBrowser(await serveProvider(person))).toEqual(user);
  expect((await auth.profile()).providers).toEqual(['oidc.loopback']);
});
