// A rules suite as a Firebase project would have it. It knows only Google's libraries and FIRESTORE_EMULATOR_HOST.
const assert = require('node:assert/strict');
const { EventEmitter, on } = require('node:events');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { after, before, beforeEach, test } = require('node:test');
const testing = require('@firebase/rules-unit-testing');
const sdk = require('firebase/firestore');

const { assertFails, assertSucceeds, initializeTestEnvironment, withFunctionTriggersDisabled } = testing;
const { collection, deleteDoc, doc, getDoc, getDocs, limit, query, setDoc, updateDoc, where } = sdk;
const HOUR = 3_600_000;
let environment;

const as = (uid, claims) => environment.authenticatedContext(uid, claims).firestore();
const signedOut = () => environment.unauthenticatedContext().firestore();
const find = (db, path, ...constraints) => getDocs(query(collection(db, path), ...constraints));
const idsOf = async (found) => (await assertSucceeds(found)).docs.map(({ id }) => id);
const seed = (documents) =>
  environment.withSecurityRulesDisabled((context) => {
    const db = context.firestore();
    return Promise.all(Object.entries(documents).map(([path, data]) => setDoc(doc(db, path), data)));
  });

before(async () => {
  sdk.setLogLevel('silent');
  const rules = readFileSync(join(__dirname, 'firestore.rules'), 'utf8');
  environment = await initializeTestEnvironment({ projectId: 'demo-allotments', firestore: { rules } });
});

beforeEach(async () => {
  await environment.clearFirestore();
  await seed({
    'clubs/north': { open: true, board: [] },
    'clubs/south': { open: false, board: ['ann'] },
    'clubs/south/members/ann': { role: 'chair' },
    'clubs/south/members/bob': { role: 'member' },
    'clubs/south/plots/free': { tenant: null, area: 200 },
    'clubs/south/plots/taken': { tenant: 'bob', area: 300 },
    'seeds/beans': { left: 1, takers: ['ann'] },
  });
});

after(() => environment.cleanup());

/** Writes a profile and claims its handle, in one batch. */
function register(db, uid, changes = {}) {
  const profile = { name: 'Ann', handle: 'ann_1', joinedAt: sdk.serverTimestamp(), ...changes };
  const batch = sdk.writeBatch(db).set(doc(db, 'gardeners', uid), profile);
  return batch.set(doc(db, 'handles', profile.handle), { uid }).commit();
}

test('a verified user registers only as themselves, with a free handle', async () => {
  const [ann, bob] = ['ann', 'bob'].map((uid) => as(uid, { email_verified: true }));
  await assertFails(register(signedOut(), 'ann'));
  await assertFails(register(as('ann'), 'ann'));
  await assertFails(register(bob, 'ann'));
  await assertFails(setDoc(doc(ann, 'handles/alone'), { uid: 'ann' }));
  await assertSucceeds(register(ann, 'ann'));
  await assertFails(register(bob, 'bob'));
  await assertSucceeds(register(bob, 'bob', { handle: 'bob' }));
});

test('a profile is checked field by field', async () => {
  const ann = as('ann', { email_verified: true });
  const portrait = (size) => sdk.Bytes.fromUint8Array(new Uint8Array(size));
  const faults = [
    ...[{ name: ' ' }, { name: 7 }, { name: 'n'.repeat(41) }, { handle: 'Ann' }, { joinedAt: new Date(0) }],
    ...[{ staff: true }, { home: new sdk.GeoPoint(48.1, 11.6) }, { portrait: portrait(9) }],
  ];
  for (const fault of faults) await assertFails(register(ann, 'ann', fault));
  await assertSucceeds(register(ann, 'ann', { home: new sdk.GeoPoint(52.4, 13.1), portrait: portrait(8) }));
});

test('an update or a merge is judged by the document that it would leave', async () => {
  const ann = as('ann', { email_verified: true });
  await register(ann, 'ann', { home: new sdk.GeoPoint(52.4, 13.1) });
  const profile = doc(ann, 'gardeners/ann');
  await assertSucceeds(updateDoc(profile, { name: 'Annie', home: sdk.deleteField() }));
  await assertSucceeds(setDoc(profile, { name: 'Anna', handle: 'ann_1' }, { merge: true }));
  await assertFails(setDoc(profile, { name: 'Anna' }));
  await assertFails(updateDoc(profile, { name: sdk.deleteField() }));
  await assertFails(updateDoc(profile, { handle: 'other' }));
  await assertFails(deleteDoc(profile));
  assert.equal((await getDoc(doc(as('bob'), 'gardeners/ann'))).get('name'), 'Anna');
});

test('a custom claim opens everything for reading, and nothing for writing', async () => {
  const staff = as('sam', { staff: true });
  assert.deepEqual(await idsOf(find(staff, 'clubs')), ['north', 'south']);
  assert.deepEqual(await idsOf(getDocs(sdk.collectionGroup(staff, 'plots'))), ['free', 'taken']);
  await assertFails(sdk.addDoc(collection(staff, 'clubs'), { open: true }));
  await assertFails(getDoc(doc(as('sam', { staff: 'true' }), 'other/one')));
});

test('a query must ask only for what the rules allow', async () => {
  const ann = as('ann');
  const [open, onBoard] = [where('open', '==', true), (uid) => where('board', 'array-contains', uid)];
  await assertFails(find(ann, 'clubs'));
  await assertFails(find(ann, 'clubs', onBoard('bob')));
  await assertFails(find(ann, 'clubs', where('open', 'in', [true, false])));
  assert.deepEqual(await idsOf(find(signedOut(), 'clubs', open)), ['north']);
  assert.deepEqual(await idsOf(find(ann, 'clubs', sdk.or(open, onBoard('ann')))), ['north', 'south']);
  assert.deepEqual(await idsOf(find(ann, 'clubs', where(sdk.documentId(), 'in', ['south']))), ['south']);
  await assertFails(find(as('bob'), 'clubs', where(sdk.documentId(), 'in', ['north', 'south'])));
});

test('a range and a limit prove a query', async () => {
  const db = signedOut();
  assert.deepEqual(await idsOf(find(db, 'seeds', where('left', '>=', 1), limit(20))), ['beans']);
  await assertFails(find(db, 'seeds', where('left', '>=', 0), limit(20)));
  await assertFails(find(db, 'seeds', where('left', '>=', 1), limit(21)));
  await assertFails(find(db, 'seeds', where('left', '>=', 1)));
  assert.equal((await assertSucceeds(getDoc(doc(db, 'seeds/none')))).exists(), false);
});

test('roles are looked up, also for queries and aggregations', async () => {
  const area = (db) => sdk.getAggregateFromServer(collection(db, 'clubs/south/plots'), { sum: sdk.sum('area') });
  assert.deepEqual((await assertSucceeds(area(as('bob')))).data(), { sum: 500 });
  await assertFails(area(as('cy')));
  await assertFails(find(as('cy'), 'clubs/south/members'));
  await assertFails(setDoc(doc(as('bob'), 'clubs/south/members/cy'), { role: 'member' }));
  await assertSucceeds(setDoc(doc(as('ann'), 'clubs/south/members/cy'), { role: 'member' }));
  assert.deepEqual(await idsOf(find(as('cy'), 'clubs/south/members')), ['ann', 'bob', 'cy']);
  await assertSucceeds(deleteDoc(doc(as('cy'), 'clubs/south/members/cy')));
});

test('a transaction is judged for its reads and its writes', async () => {
  const rent = (uid, plot) => {
    const db = as(uid);
    return sdk.runTransaction(db, async (transaction) => {
      await transaction.get(doc(db, 'clubs/south/members', uid));
      const { ref } = await transaction.get(doc(db, 'clubs/south/plots', plot));
      transaction.update(ref, { tenant: uid });
    });
  };
  await assertFails(rent('cy', 'free'));
  await assertFails(rent('ann', 'taken'));
  await assertSucceeds(rent('ann', 'free'));
});

test('one denied write undoes its batch, and later writes go on', async () => {
  const ann = as('ann');
  const admit = (uid) => sdk.writeBatch(ann).set(doc(ann, 'clubs/south/members', uid), { role: 'member' });
  const denied = admit('cy').delete(doc(ann, 'clubs/south')).commit();
  await Promise.all([assertFails(denied), assertSucceeds(admit('di').commit())]);
  assert.deepEqual(await idsOf(find(ann, 'clubs/south/members')), ['ann', 'bob', 'di']);
});

test('rules see the results of increment and arrayUnion', async () => {
  const take = (uid, claims, count = 1) =>
    updateDoc(doc(as(uid, claims), 'seeds/beans'), { left: sdk.increment(-count), takers: sdk.arrayUnion(uid) });
  await assertFails(take('ann'));
  await assertFails(take('bob', {}, 0));
  await assertFails(take('bob', { firebase: { sign_in_provider: 'anonymous' } }));
  await assertSucceeds(take('bob'));
  await assertFails(take('cy'));
});

test('references, times and collection groups', async () => {
  const [ann, bob] = [as('ann'), as('bob')];
  const write = (db, author, id, age) => {
    const [plot, at] = [doc(db, 'clubs/south/plots/taken'), new Date(Date.now() - age)];
    return setDoc(doc(plot, 'diary', id), { author, plot, writtenAt: at, publishAt: new Date(+at + HOUR) });
  };
  await assertFails(write(ann, 'ann', 'not-hers', 0));
  await assertSucceeds(Promise.all([write(bob, 'bob', 'new', 0), write(bob, 'bob', 'old', 2 * HOUR)]));
  const diaries = (db, filter) => getDocs(query(sdk.collectionGroup(db, 'diary'), filter));
  const publishedBy = (time) => where('publishAt', '<=', new Date(time));
  assert.deepEqual(await idsOf(diaries(bob, where('author', '==', 'bob'))), ['new', 'old']);
  assert.deepEqual(await idsOf(diaries(ann, publishedBy(Date.now() - 1000))), ['old']);
  await assertFails(diaries(ann, publishedBy(Date.now() + HOUR)));
  await assertFails(deleteDoc(doc(bob, 'clubs/south/plots/taken/diary/old')));
  await assertSucceeds(deleteDoc(doc(bob, 'clubs/south/plots/taken/diary/new')));
});

test('a listener ends when its document is no longer open', async () => {
  const events = new EventEmitter();
  const heard = on(events, 'snapshot');
  sdk.onSnapshot(
    doc(as('cy'), 'clubs/north'),
    (snapshot) => events.emit('snapshot', snapshot.data()),
    (error) => events.emit('error', error),
  );
  assert.deepEqual((await heard.next()).value, [{ open: true, board: [] }]);
  await Promise.all([assertFails(heard.next()), seed({ 'clubs/north': { open: false, board: [] } })]);
});

test('the namespaced API is judged alike', async () => {
  await assertSucceeds(as('ann').collection('clubs').doc('south').get());
  await assertFails(as('bob').collection('clubs').doc('south').get());
});

test('a denial reaches the test with its reason', async () => {
  const bob = as('bob');
  assert.match((await assertFails(find(bob, 'clubs'))).message, /would prove it with where\("open", "==", true\)/);
  const { message } = await assertFails(updateDoc(doc(bob, 'clubs/south/plots/free'), { tenant: 'bob', größe: 1 }));
  assert.match(message, /firestore\.rules:\d+:\d+: .* in changesOnly\(\) is false: it also has \["größe"\]/);
});

test('rules that do not compile are refused, and the old ones stay', async () => {
  const broken = { projectId: environment.projectId, firestore: { rules: 'service cloud.firestore {\n  match }' } };
  await assert.rejects(initializeTestEnvironment(broken), /firestore\.rules:2:9: /);
  await assertSucceeds(getDoc(doc(signedOut(), 'clubs/north')));
  await assertFails(getDoc(doc(signedOut(), 'clubs/south')));
});

test('the server can be found through the hub', async () => {
  const hub = environment.emulators.firestore;
  const found = await initializeTestEnvironment({ projectId: environment.projectId, hub });
  assert.deepEqual(found.emulators, { hub, firestore: hub });
  assert.equal(await withFunctionTriggersDisabled(hub, () => 'ran'), 'ran');
});

test('the coverage report can be fetched', async () => {
  await getDoc(doc(signedOut(), 'clubs/north'));
  const { host, port } = environment.emulators.firestore;
  const url = `http://${host}:${port}/emulator/v1/projects/${environment.projectId}:ruleCoverage`;
  const { report } = await (await fetch(url)).json();
  assert.ok(report.some(({ values }) => values?.some(({ value }) => value.boolValue)));
  assert.match(await (await fetch(`${url}.html`)).text(), /expressions were evaluated/);
});
