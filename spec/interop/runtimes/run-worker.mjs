// Runs a bundled worker in workerd, and prints its answer to the settings.
import { readFileSync } from 'node:fs';
import { Miniflare } from 'miniflare';

const [bundle, compatibilityDate] = process.argv.slice(2);
const miniflare = new Miniflare({
  modules: [{ type: 'ESModule', path: 'worker.mjs', contents: readFileSync(bundle, 'utf8') }],
  compatibilityDate,
  compatibilityFlags: ['nodejs_compat'],
  cf: false,
  telemetry: { enabled: false },
});
try {
  const response = await miniflare.dispatchFetch('http://localhost/', { method: 'POST', body: process.env.SETTINGS });
  console.log(await response.text());
} finally {
  await miniflare.dispose();
}
