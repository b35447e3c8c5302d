// Makes this process load Google's browser build of Firestore, which uses WebChannel, and keeps that build to loopback.
const { dirname, join } = require('node:path');

const nodeFetch = globalThis.fetch;
globalThis.fetch = (input, init) => {
  const { hostname } = new URL(input.url ?? input);
  return hostname === '127.0.0.1' ? nodeFetch(input, init) : Promise.reject(new Error(`${hostname} is not loopback`));
};
// Transactions and aggregations go through this. Streams use fetch.
globalThis.XMLHttpRequest = class {
  readyState = 0;
  status = 0;
  #request = { headers: {} };

  open(method, url) {
    Object.assign(this.#request, { method, url });
  }
  setRequestHeader(name, value) {
    this.#request.headers[name] = value;
  }
  async send(body) {
    const response = await fetch(this.#request.url, { ...this.#request, body });
    Object.assign(this, { responseText: await response.text(), status: response.status, readyState: 4 });
    this.onreadystatechange?.();
  }
};
// After some errors the client probes the network by loading an image from google.com.
globalThis.Image = class {
  set src(_url) {
    setImmediate(() => this.onerror?.());
  }
};
const beacons = [];
Object.defineProperty(globalThis, 'navigator', {
  value: {
    userAgent: '',
    sendBeacon: (url, body) => beacons.push(fetch(url, { method: 'POST', body }).catch(() => {})),
  },
});

// By its name, the package would give the gRPC build.
const browserBuild = join(dirname(require.resolve('@firebase/firestore/package.json')), 'dist/index.cjs.js');
require(browserBuild);
require.cache[require.resolve('@firebase/firestore')] = require.cache[browserBuild];

module.exports = { beacons };
