// The local server's page, in a real browser and served by the built package.
import type { LocalFirestore, LocalFirestoreOptions } from 'kindling-odm/local';
import type { Browser, Page } from 'playwright-core';
import { useFolder } from '../local/support/folder';
import { ok, Rest } from '../local/support/rest';
import { desc, double, EVERY_TYPE, fields, range, set, where } from '../local/support/wire';
import { describeWithChromium, launchChromium } from './support/chromium';
import { grpcSdk } from './support/google-clients';

const { startLocalFirestore, testToken } = require('../../dist/local') as typeof import('kindling-odm/local');

describeWithChromium('the page', () => {
  const inFolder = useFolder();
  let browser: Browser;
  let page: Page;
  let server: LocalFirestore;
  /** Script errors, alerts, refusals by the content security policy, and requests to anywhere else. */
  let incidents: string[];
  const rest = new Rest(() => server.host);

  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser.close());
  beforeEach(async () => {
    server = await startLocalFirestore();
    page = await browser.newPage();
    incidents = [];
    page.on('pageerror', (error) => incidents.push(error.message));
    page.on('dialog', (dialog) => (incidents.push(dialog.message()), dialog.dismiss()));
    page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && incidents.push(message.text()));
    page.on('request', (request) => new URL(request.url()).host === server.host || incidents.push(request.url()));
  });
  afterEach(async () => {
    await page.close();
    await server.stop();
    expect(incidents).toEqual([]);
  });

  const open = (path = '') => page.goto(`http://${server.host}/#${new URLSearchParams({ path })}`);
  const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
  const choose = (pane: string, text: string) => page.locator(pane).getByText(text, { exact: true }).click();
  const dialogClosed = () => page.locator('dialog').waitFor({ state: 'detached' });
  /** The line of the editor for a top-level field. */
  const editorOf = (name: string) => page.getByRole('group', { name, exact: true }).locator('.line').first();

  /** Waits until the elements hold these texts. */
  async function expectTexts(selector: string, expected: unknown[]): Promise<void> {
    for (const deadline = Date.now() + 30_000; ; await page.waitForTimeout(25)) {
      try {
        return expect(await page.locator(selector).allTextContents()).toEqual(expected);
      } catch (error) {
        if (Date.now() > deadline) throw error;
      }
    }
  }
  const expectIds = (...ids: string[]) => expectTexts('#document-list .id', ids);

  async function restartWith(options: LocalFirestoreOptions): Promise<void> {
    await server.stop();
    server = await startLocalFirestore({ ...options, port: Number(server.host.split(':')[1]) });
  }

  test('browses projects, collections, missing parents and references', async () => {
    ok(await rest.send('PATCH', '//v1/projects/other/databases/named/documents/far/away', {}));
    await rest.seed({
      'authors/ann': { name: 'Ann' },
      'books/lost/reviews/1': { by: EVERY_TYPE.reference },
      other: {},
    });
    await open();
    await expectTexts('#collection-list .id', ['authors', 'books', 'c']);
    await choose('#collection-list', 'books');
    await expectTexts('#document-list .preview', ['Missing, but has subcollections']);
    await choose('#document-list', 'lost');
    await choose('#document-body', 'reviews');
    await choose('#document-list', '1');
    await expectTexts('#breadcrumbs a', ['books', 'lost', 'reviews', '1']);
    await choose('#document-body', 'c/other');
    await expectTexts('#document-body', ['This document has no fields.']);
    await page.goBack();
    await expectIds('1');
    await page.getByLabel('Project and database').selectOption({ label: 'other / named' });
    await expectIds('away');
  });

  test('shows each value with its type', async () => {
    await rest.seed({ a: EVERY_TYPE });
    await open('c/a');
    const rows = [
      ['boolean', 'boolean', 'false'],
      ['bytes', 'bytes', 'AP8='],
      ['infinite', 'double', '-Infinity'],
      ['integer', 'integer', '9007199254740993'],
      ['list', 'array', '3 elements'],
      ['map', 'map', '2 fields'],
      ['nan', 'double', 'NaN'],
      ['nothing', 'null', 'null'],
      ['numeral', 'string', '42'],
      ['place', 'geopoint', '51.5, -0.12'],
      ['reference', 'reference', 'c/other'],
      ['string', 'string', EVERY_TYPE.string],
      ['time', 'timestamp', '2030-01-31T09:30:00.000450Z'],
      ['vector', 'vector', '1, 0.5'],
      ['whole', 'double', '4.0'],
    ];
    await expectTexts('.fields > .field > span, .fields > details > summary > span', rows.flat());
  });

  test('pages, filters by the type that the field has, and sorts', async () => {
    const ids = range(60).map((i) => String(100 + i));
    ok(await rest.commit(...ids.map((id, n) => set(`c/${id}`, { n }))));
    await open('c');
    await expectIds(...ids.slice(0, 50));
    await press('Next');
    await expectIds(...ids.slice(50));
    await choose('#document-list', '155');
    await expectTexts('#document-id, #page-range', ['51–60', '155']);

    await press('Filter');
    await page.getByLabel('Field', { exact: true }).fill('n');
    await page.getByLabel('Operator').selectOption('<');
    await page.getByLabel('Value').fill('3');
    await page.getByLabel('Sort by').fill('n');
    await page.getByLabel('Direction').selectOption('descending');
    await press('Apply');
    await expectIds('102', '101', '100');
    await page.reload();
    await expectIds('102', '101', '100');
    await press('Clear');
    await expectIds(...ids.slice(0, 50));
  });

  test('edits a document, and changes no type and no other value', async () => {
    await rest.seed({ a: EVERY_TYPE });
    await open('c/a');
    await press('Edit');
    await editorOf('whole').getByLabel('Value').fill('5');
    await editorOf('numeral').getByLabel('Value').fill('43');
    await editorOf('boolean').getByLabel('Remove').click();
    await editorOf('integer').getByLabel('Value').fill('1.5');
    await press('Save');
    await expectTexts('dialog .error', [expect.stringContaining('integer has the type integer')]);
    await editorOf('integer').getByLabel('Type').selectOption('double');
    await press('Save');
    await dialogClosed();
    const { boolean: _, ...kept } = EVERY_TYPE;
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ ...kept, whole: double(5), numeral: '43', integer: 1.5 }));
  });

  test("does not save over another client's change, and keeps what was typed", async () => {
    await rest.seed({ a: { n: 1 } });
    await open('c/a');
    await press('Edit');
    await editorOf('n').getByLabel('Value').fill('2');
    await rest.seed({ a: { n: 3 } });
    await expectTexts('.fields .value', ['3']);
    await press('Save');
    await expectTexts('dialog .error', [expect.stringContaining('another client changed n')]);
    expect(await editorOf('n').getByLabel('Value').inputValue()).toBe('2');
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ n: 3 }));
  });

  test('creates the first document of an empty database, and deletes it', async () => {
    await open();
    await expectTexts('#collection-list', ['No collections yet.']);
    await press('New collection');
    const dialog = page.getByRole('dialog');
    await dialog.getByLabel('Collection id').fill('c');
    await dialog.getByLabel('Document id').fill('50% a#b?');
    await dialog.getByLabel('Name').fill('price');
    await dialog.getByLabel('Type').selectOption('double');
    await dialog.getByLabel('Value').fill('4');
    await dialog.getByText('Create').click();
    await expectTexts('#document-id', ['50% a#b?']);
    expect(await rest.fieldsOf(`c/${encodeURIComponent('50% a#b?')}`)).toEqual({ price: double(4) });

    await press('Delete');
    await dialog.getByRole('button', { name: 'Delete' }).click();
    await expectIds();
    expect(await rest.ids()).toEqual([]);
  });

  test('follows live changes, and carries on after a restart', async () => {
    await restartWith({ data: inFolder('data') });
    await rest.seed({ a: { n: 1 } });
    await open('c/a');
    await expectTexts('.fields .value', ['1']);
    await rest.seed({ a: { n: 2 }, b: {} });
    await expectTexts('.fields .changed .value', ['2']);
    await expectIds('a', 'b');

    await server.stop();
    await expectTexts('#connection', ['Disconnected']);
    await restartWith({ data: inFolder('data') });
    await rest.seed({ c: {} });
    await expectIds('a', 'b', 'c');
    await expectTexts('#connection', ['Live']);
  });

  test('takes a click on a row that changes while the button is down', async () => {
    await rest.seed({ a: { n: 1 } });
    await open('c');
    await page.locator('#document-list .row').hover();
    await page.mouse.down();
    await Promise.all([page.waitForResponse('**/view'), rest.seed({ a: { n: 2 } })]);
    await page.mouse.up();
    await expectTexts('.fields .value', ['2']);
  });

  test('shows a denial with its user and reason, and the index that a query needs', async () => {
    await open();
    ok(await rest.query({ where: where('a', '==', 1), orderBy: [desc('b')] }));
    server.setRules('service cloud.firestore { match /{all=**} { allow get: if request.auth.uid == "alice"; } }');
    await rest.send('GET', '/c/a', undefined, { headers: { authorization: `Bearer ${testToken('bob')}` } });
    await expectTexts('#request-list .outcome, #request-list .uid', ['PERMISSION_DENIED', 'bob', 'OK']);
    await choose('#request-list', 'bob');
    await expectTexts('#request-detail .reason', [expect.stringContaining('request.auth.uid == "alice"')]);
    await choose('#request-list', 'runQuery');
    expect(JSON.parse((await page.locator('pre.index').textContent())!).indexes).toEqual(
      server.neededIndexes().indexes,
    );
    await page.getByLabel('Failed only').check();
    await expectTexts('#request-list .outcome', ['PERMISSION_DENIED']);
  });

  test("lists the calls of Google's SDK over gRPC", async () => {
    await open();
    const db = grpcSdk(server.host, 'demo');
    await db.doc('c/a').create({ n: 1 });
    await db.collection('c').where('n', '>', 0).limit(3).get();
    await db.terminate();
    await expectTexts('#request-list .target', ['c where n > 0 limit 3', 'create c/a']);
    await choose('#request-list', 'commit');
    await expectTexts('#request-detail dd', ['admin', expect.stringMatching(/^gRPC, /), 'demo', expect.any(String)]);
  });

  test('shows markup in an id, a key, a value, a user and a reason as text', async () => {
    const id = '<script>alert(1)<script>"><img src=x onerror=alert(2)>';
    const [key, text] = ['<script>alert("key")</script>', '</textarea><script>alert("value")</script>'];
    await rest.seed({ [`${id}/${id}`]: { [key]: text } });
    await open();
    await expectTexts('#collection-list .id, #document-list .id', [id, id]);
    await choose('#document-list', id);
    await expectTexts('#breadcrumbs a, #document-id, .fields .key, .fields .value', [id, id, id, key, text]);

    server.setRules('service cloud.firestore {}');
    await rest.send('GET', `/c/${encodeURIComponent(id)}`, undefined, {
      headers: { authorization: `Bearer ${testToken(id)}` },
    });
    await page.locator('#request-list .uid').click();
    await expectTexts('#request-detail :is(.reason, .uid)', [expect.stringContaining('<script>alert(1)'), id]);

    await press('Edit');
    expect(await editorOf(key).getByLabel('Value').inputValue()).toBe(text);
    expect(await page.locator('body script, body img[onerror]').count()).toBe(0);
  });

  test('works by keyboard alone', async () => {
    await rest.seed({ 'b/1': {}, a: { n: 1 }, b: { n: 2 } });
    await open();
    await expectIds('1');
    const type = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await type('ArrowDown', 'ArrowDown');
    await expectIds('a', 'b');
    await type('ArrowRight');
    await expectTexts('#document-id', ['a']);
    await type('ArrowDown');
    await expectTexts('#document-id', ['b']);
    await type('e', 'Tab', 'Tab', '7', 'Escape');
    await expectTexts('dialog .error', [expect.stringContaining('not saved')]);
    await type('Control+Enter');
    await expectTexts('.fields .value', ['7']);
    await dialogClosed();
    await type('ArrowUp');
    await expectTexts('#document-id', ['a']);
    await type('g', ...'b/1', 'Enter');
    await expectTexts('#breadcrumbs a', ['b', '1']);
  });

  test.each(['light', 'dark'] as const)('has legible text in %s', async (colorScheme) => {
    await page.emulateMedia({ colorScheme });
    await open();
    const luminanceOf = async (name: string) => {
      const hex: string = await page.evaluate(`getComputedStyle(document.body).getPropertyValue('--${name}')`);
      const [r, g, b] = [...Buffer.from(hex.slice(1), 'hex')].map((byte) => ((byte / 255 + 0.055) / 1.055) ** 2.4);
      return 0.2126 * r + 0.7152 * g + 0.0722 * b;
    };
    expect((await luminanceOf('surface')) > 0.5).toBe(colorScheme === 'light');
    for (const ground of ['page', 'surface', 'sidebar', 'hover', 'chosen', 'bad-surface']) {
      for (const ink of ['text', 'muted', 'accent', 'good', 'bad', 'string', 'number', 'keyword', 'other']) {
        const [low, high] = [await luminanceOf(ground), await luminanceOf(ink)].sort((a, b) => a - b);
        // The contrast that WCAG asks of small text at level AA.
        expect([ink, ground, (high + 0.05) / (low + 0.05) >= 4.5]).toEqual([ink, ground, true]);
      }
    }
  });
});
