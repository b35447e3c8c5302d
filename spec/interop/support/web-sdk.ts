import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import * as app from 'firebase/app';
import * as firestore from 'firebase/firestore';
import { launchChromium } from './chromium';

/** What a script is given: the SDK's functions, two clients that know nothing of each other, and a helper. */
export interface WebContext {
  sdk: typeof firestore;
  db: firestore.Firestore;
  other: firestore.Firestore;
  /** Listens, and gives a function that resolves to the next snapshot that is not from the cache alone. */
  watch(target: firestore.Query | firestore.DocumentReference): () => Promise<any>;
}

/** A script for Chromium is sent there as text, so it may use nothing from the file around it. */
export type WebScript<T> = (context: WebContext) => Promise<T>;

export interface WebSdk {
  /** Runs the script with new clients of the server at `host`, and ends them afterwards. */
  run<T>(host: string, script: WebScript<T>, settings?: firestore.FirestoreSettings): Promise<T>;
  close(): Promise<void>;
}

const BUNDLES = ['/firebase-app.js', '/firebase-firestore.js'];
// The Firestore bundle imports the app bundle from Google's CDN.
const IMPORTS = { [`https://www.gstatic.com/firebasejs/${app.SDK_VERSION}/firebase-app.js`]: BUNDLES[0] };
const PAGE = `<!DOCTYPE html><script type="importmap">${JSON.stringify({ imports: IMPORTS })}</script>`;

/** The web SDK's Node build, which speaks gRPC. */
export async function webSdkInNode(): Promise<WebSdk> {
  return {
    run: (host, script, settings = {}) => withClients(app, firestore, script, host, settings),
    close: async () => {},
  };
}

/** The web SDK in Chromium, where it speaks WebChannel and REST from a page of another origin. */
export async function webSdkInChromium(): Promise<WebSdk> {
  const browser = await launchChromium();
  const folder = dirname(require.resolve('firebase/package.json'));
  const site = createServer(({ url = '' }, response) => {
    if (!BUNDLES.includes(url)) return void response.setHeader('content-type', 'text/html').end(PAGE);
    createReadStream(join(folder, url)).pipe(response.setHeader('content-type', 'text/javascript'));
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  return {
    async run(host, script, settings = {}) {
      const page = await browser.newPage();
      try {
        await page.goto(`http://localhost:${(site.address() as AddressInfo).port}/`);
        const modules = `Promise.all(${JSON.stringify(BUNDLES)}.map((url) => import(url)))`;
        const data = JSON.stringify([host, settings]);
        return await page.evaluate(`${modules}.then((sdks) => (${withClients})(...sdks, ${script}, ...${data}))`);
      } finally {
        await page.close();
      }
    },
    async close() {
      await browser.close();
      await once(site.close(), 'close');
    },
  };
}

/** Runs in Node or in the browser, so it too uses nothing from the file around it. */
async function withClients<T>(
  { initializeApp, deleteApp }: typeof app,
  sdk: typeof firestore,
  script: WebScript<T>,
  host: string,
  settings: firestore.FirestoreSettings,
): Promise<T> {
  sdk.setLogLevel('silent');
  const [hostname, port] = host.split(':');
  const [db, other] = ['db', 'other'].map((name) => {
    const client = sdk.initializeFirestore(initializeApp({ projectId: 'demo' }, name), settings);
    sdk.connectFirestoreEmulator(client, hostname, Number(port));
    return client;
  });
  const watch: WebContext['watch'] = (target) => {
    const reader = new ReadableStream({
      start(queue) {
        sdk.onSnapshot(
          target as firestore.Query,
          { includeMetadataChanges: true },
          (snapshot) => snapshot.metadata.fromCache || queue.enqueue(snapshot),
          (error) => queue.error(error),
        );
      },
    }).getReader();
    return async () => (await reader.read()).value;
  };
  try {
    return await script({ sdk, db, other, watch });
  } finally {
    await Promise.all([deleteApp(db.app), deleteApp(other.app)]);
  }
}
