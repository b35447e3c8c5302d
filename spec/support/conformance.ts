import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const folder = join(__dirname, '../../../shared/conformance');

/** Declares one test for each of Google's cases of a kind, named after its file. */
export function eachConformanceCase(kind: string, run: (testCase) => unknown, skipped: Record<string, string> = {}) {
  if (!existsSync(folder)) return test.skip(`${kind} cases: ../shared/conformance is absent`, () => {});
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.json'))) {
    const name = file.slice(0, -'.json'.length);
    for (const entry of JSON.parse(readFileSync(join(folder, file), 'utf8')).tests) {
      if (!entry[kind]) continue;
      if (skipped[name]) test.skip(`${name}: ${skipped[name]}`, () => {});
      else test(name, async () => void (await run(entry[kind])));
    }
  }
}
