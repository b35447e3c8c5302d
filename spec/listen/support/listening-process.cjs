// A program that uses the built package, and is expected to exit by itself: node listening-process.cjs HOST SCENE [PROTOCOL]
const { Firestore, oneOf } = require('kindling-odm');

const [emulatorHost, scene, listenOver] = process.argv.slice(2);
const db = new Firestore({ projectId: 'demo', emulatorHost, listenOver, retry: { initialDelayMs: 20 } });
const items = db.collection(`items-${process.pid}`);

const seeing = (listener, matches) =>
  new Promise((resolve, reject) => listener.subscribe((snapshot) => matches(snapshot) && resolve(), reject));

async function fiveHundred(end) {
  const numbers = Array.from({ length: 500 }, (_, n) => n);
  const listeners = numbers.map((n) => (n % 2 ? items.listenTo(`d${n}`) : items.listen({ where: { n } })));
  await Promise.all(listeners.map((listener) => seeing(listener, () => true)));
  const updates = listeners.map((listener, n) =>
    seeing(listener, ({ model, models }) => (model ?? models?.[0])?.data.n === n),
  );
  await db.batch((batch) => Promise.all(numbers.map((n) => items.in(batch).set(`d${n}`, { n }))));
  console.log(`${(await Promise.all(updates)).length} updated`);
  await end(listeners);
}

/** The timer does not keep the process alive, so it fires only if the listener does. */
function outlive(listener) {
  setTimeout(() => (console.log('still alive'), listener.stop()), 500).unref();
}

/** Prints how a listener began, and whether that took the code for gRPC. */
async function once() {
  try {
    for await (const _ of items.listen()) break;
  } catch (error) {
    console.log(error.status);
  }
  console.log(
    Object.keys(require.cache).some((file) => file.endsWith('grpc-stream.js')) ? 'with gRPC' : 'without gRPC',
  );
}

const scenes = {
  once,
  stop: () => fiveHundred((listeners) => listeners.forEach((listener) => listener.stop())),
  close: () => fiveHundred(() => db.close()),
  pushed: () => outlive(items.listen()),
  polled: () => outlive(items.listen({}, { poll: {} })),
  empty: () => outlive(items.listen({ where: { n: oneOf([]) } })),
};
scenes[scene]();
