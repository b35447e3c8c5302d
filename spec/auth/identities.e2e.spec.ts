import { Auth, AuthError, Collection, CURRENT_USER, DocumentId, Field, Firestore, Model } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { Agent } from 'undici';
import { afterTest, everythingShown, failureOf, serve, until } from '../rest/scripted-server';
import { startFaultProxy } from '../support/fault-proxy';
import { countingTokens, isolateEnvironment, jwt, OPEN_RULES, serveAuth, serviceAccount } from './fixtures';

@Collection('notes')
class Note extends Model {
  @DocumentId() id!: string;
  @Field({ type: () => String }) text!: string;
}

const home = isolateEnvironment();

/** The local server, behind a proxy that records what it is sent. */
async function setUp(serverOptions: object = { rules: OPEN_RULES }) {
  const server = await startLocalFirestore(serverOptions);
  const proxy = await startFaultProxy(server.host);
  const clients: Firestore[] = [];
  afterTest(() =>
    Promise.all(clients.map((db) => db.close()))
      .then(proxy.stop)
      .then(() => server.stop()),
  );
  const open = (options: ConstructorParameters<typeof Firestore>[0]) =>
    clients[clients.push(new Firestore(options)) - 1];
  const admin = open({ projectId: 'p', emulatorHost: server.host }).repository(Note);
  await admin.set('a', { text: 'first' });
  const openAs = (auth?: Auth) => open({ projectId: 'p', emulatorHost: proxy.host, auth });
  return { server, proxy, requests: proxy.requests, admin, open, openAs };
}

async function signedIn() {
  const auth = new Auth({ apiKey: 'SECRET', emulatorHost: (await serveAuth()).host });
  await auth.signIn('ann@x.test', 'SECRET');
  return auth;
}

describe('the server', () => {
  it('goes from a key file to a saved document, with the headers that production wants', async () => {
    const { proxy, requests, open } = await setUp({});
    const endpoint = await serve(countingTokens());
    const key = serviceAccount(endpoint.host, { quota_project_id: 'payer' });
    const origins = new Set();
    const agent = new Agent();
    afterTest(() => agent.destroy());
    const dispatcher = agent.compose((dispatch) => (options, handler) => {
      origins.add(options.origin);
      return dispatch({ ...options, origin: `http://${proxy.host}` }, handler);
    });

    const db = open({ credentials: home.write('key.json', JSON.stringify(key)), databaseId: 'eu', dispatcher });
    const notes = db.repository(Note);
    const { id } = await notes.create({ text: 'hello' });
    expect((await notes.getOrFail(id)).text).toBe('hello');

    expect([[...origins], endpoint.requests.length]).toEqual([['https://firestore.googleapis.com'], 1]);
    const headers = expect.objectContaining({
      authorization: 'Bearer SECRET-1',
      'x-goog-user-project': 'payer',
      'google-cloud-resource-prefix': 'projects/from-key/databases/eu',
      'x-goog-request-params': 'project_id=from-key&database_id=eu',
    });
    expect(requests.map((request) => request.headers)).toEqual([headers, headers]);
  });

  it('sends no real token to FIRESTORE_EMULATOR_HOST, and looks for none', async () => {
    const { proxy, requests, open } = await setUp();
    process.env.FIRESTORE_EMULATOR_HOST = proxy.host;
    process.env.GOOGLE_APPLICATION_CREDENTIALS = `${home.path}/none.json`;
    const getToken = jest.fn(() => 'SECRET');
    for (const credentials of [undefined, { getToken }])
      await open({ projectId: 'p', credentials }).repository(Note).get('a');
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer owner', 'Bearer owner']);
    expect(getToken).not.toHaveBeenCalled();
  });

  it.each([
    [{}, 'NO_PROJECT_ID'],
    [{ projectId: 'p' }, 'NO_CREDENTIALS'],
    [{ credentials: './none.json' }, 'INVALID_CREDENTIALS'],
  ])('says what %j lacks', async (options, code) => {
    const dispatcher = { dispatch: jest.fn() };
    const error = await failureOf(() => new Firestore({ ...options, dispatcher }).repository(Note).get('a'));
    expect(error).toMatchObject({ name: 'AuthError', code });
    expect(dispatcher.dispatch).not.toHaveBeenCalled();
  });
});

describe('a client', () => {
  it('shows no secret when it is logged', async () => {
    const { open, openAs } = await setUp();
    const clients = [
      open({ credentials: serviceAccount('127.0.0.1:1', { private_key: 'SECRET' }) }),
      open({ projectId: 'p', credentials: { getToken: () => 'SECRET', password: 'SECRET' } }),
      openAs(await signedIn()),
      openAs().as(jwt({ sub: 'ann' })),
    ];
    const note = await clients[3].repository(Note).get('a');
    expect(everythingShown([note, clients, clients.map((db) => db.repository(Note))])).not.toContain('SECRET');
  });
});

describe.each([
  ['signing out', (auth) => auth.signOut()],
  ['changing user', (auth) => auth.signIn('bob@x.test', 'pw')],
])('%s', (_, change) => {
  it('empties the cache', async () => {
    const { admin, openAs } = await setUp();
    const auth = await signedIn();
    const notes = openAs(auth).repository(Note);
    await notes.get('a', { cache: true });
    await admin.set('a', { text: 'second' });
    expect((await notes.get('a', { cache: true }))?.text).toBe('first');
    await change(auth);
    expect((await notes.get('a', { cache: true }))?.text).toBe('second');
  });

  it('keeps a read that was in flight out of the cache', async () => {
    const { admin, openAs } = await setUp();
    const auth = await signedIn();
    const notes = openAs(auth).repository(Note);
    await Promise.allSettled([notes.get('a', { cache: true }), change(auth)]);
    await admin.set('a', { text: 'second' });
    expect((await notes.get('a', { cache: true }))?.text).toBe('second');
  });

  it("stops the user's listeners", async () => {
    const { admin, openAs } = await setUp();
    const auth = await signedIn();
    const notes = openAs(auth).repository(Note);
    const listen = () => {
      const texts: unknown[] = [];
      notes.listenTo('a').subscribe(
        ({ model }) => texts.push(model?.text),
        () => undefined,
      );
      return texts;
    };
    const before = listen();
    await until(() => before.length > 0);
    await change(auth);
    const after = listen();
    await admin.set('a', { text: 'second' });
    await until(() => after.includes('second'));
    expect(before).toEqual(['first']);
  });
});

describe('db.as', () => {
  it('sends its own token, and shares no cache, even with a token that claims the same user', async () => {
    const { requests, openAs } = await setUp();
    const db = openAs();
    const tokens = [jwt({ sub: 'ann' }), jwt({ sub: 'bob' }), jwt({ sub: 'ann', forged: true })];
    for (const view of [db, ...tokens.map((token) => db.as(token))])
      await view.repository(Note).get('a', { cache: true });
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(
      ['owner', ...tokens].map((one) => `Bearer ${one}`),
    );
  });

  it.each(['', ' ', undefined, null])("never falls back to the server's rights for %j", async (token) => {
    const { requests, openAs } = await setUp();
    const db = openAs();
    expect(
      await failureOf(() =>
        db
          .as(token as string)
          .repository(Note)
          .get('a'),
      ),
    ).toBeInstanceOf(AuthError);
    expect(
      await failureOf(() =>
        db
          .repository(Note)
          .as(token as string)
          .get('a'),
      ),
    ).toBeInstanceOf(AuthError);
    expect(requests).toEqual([]);
  });

  it("marks a refusal as the end user's", async () => {
    const { server, openAs } = await setUp();
    server.failNext({ status: 'PERMISSION_DENIED' });
    const reading = openAs().as('token').repository(Note).get('a');
    expect(await failureOf(reading)).toMatchObject({ status: 'PERMISSION_DENIED', endUser: true });
  });
});

describe('an end user', () => {
  it('has a document named CURRENT_USER, but not while signed out', async () => {
    const { admin, openAs } = await setUp();
    const auth = await signedIn();
    const notes = openAs(auth).repository(Note);
    await notes.set(CURRENT_USER, { text: 'mine' });
    expect((await admin.getOrFail('ann')).text).toBe('mine');
    await auth.signOut();
    expect(await failureOf(() => notes.get(CURRENT_USER))).toMatchObject({ code: 'NOT_SIGNED_IN' });
  });

  it.each(['auth', 'as'])("makes only the web SDK's calls in transactions and bulk writes (%s)", async (way) => {
    const { admin, requests, openAs } = await setUp();
    const db = way === 'auth' ? openAs(await signedIn()) : openAs().as(jwt({ sub: 'ann' }));
    const notes = db.repository(Note);
    await db.transaction(async (tx) => void (await notes.in(tx).set('b', await notes.in(tx).getOrFail('a'))));
    expect(JSON.parse(requests.at(-1)!.body).writes).toContainEqual({
      verify: expect.stringMatching(/notes\/a$/),
      currentDocument: { updateTime: expect.any(String) },
    });
    await failureOf(db.transaction((tx) => notes.in(tx).getOrFail('none')));
    await notes.saveMany(['c', 'd'].map((text) => Note.from({ text })));
    expect(await admin.count()).toBe(4);
    await notes.deleteMany({ all: true });
    expect(await admin.count()).toBe(0);

    expect(new Set(requests.map(({ verb }) => verb))).toEqual(new Set(['batchGet', 'commit', 'runQuery']));
    expect(requests.filter(({ body }) => /"(newT|t)ransaction"/.test(body))).toEqual([]);
  });

  it('never commits a transaction as another user than it began as', async () => {
    const { admin, openAs } = await setUp();
    const auth = await signedIn();
    const db = openAs(auth);
    const notes = db.repository(Note);
    const copying = db.transaction(async (tx) => {
      const note = await notes.in(tx).getOrFail('a');
      await auth.signIn('bob@x.test', 'pw');
      await notes.in(tx).set('b', note);
    });
    expect(await failureOf(copying)).toMatchObject({ code: 'USER_CHANGED' });
    expect(await admin.get('b')).toBeNull();
  });

  it.each(['batch', 'modify', 'saveMany'])('never ends a %s as another user than it began as', async (call) => {
    const { admin, openAs } = await setUp();
    const auth = await signedIn();
    const db = openAs(auth);
    const notes = db.repository(Note);
    const note = (await notes.getOrFail('a')).$assign({ text: 'edited' });
    const switchUser = () => auth.signIn('bob@x.test', 'pw');
    async function* slowly() {
      yield note;
      await switchUser();
    }
    const calls = {
      batch: () => db.batch((batch) => notes.in(batch).save(note).then(switchUser)),
      modify: () => notes.modify('a', (model) => switchUser().then(() => model.$assign(note))),
      saveMany: () => notes.saveMany(slowly()),
    };
    expect((await failureOf(calls[call]())).message).toMatch(/user changed/);
    expect((await admin.getOrFail('a')).$meta).toEqual(note.$meta);
  });
});
