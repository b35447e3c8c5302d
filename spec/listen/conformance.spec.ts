import { eachConformanceCase } from '../support/conformance';
import { until } from './support/until';
import { usePushRig, watch } from './support/push-rig';
import { current, doc, point, put } from './support/documents';

const rig = usePushRig();

describe("Google's listen cases, over a socket", () => {
  eachConformanceCase('listen', async ({ responses, snapshots = [], isError }) => {
    const seen = watch(rig.watcher());
    const session = await rig.server.session(0);
    // One more snapshot marks the end, so that a surplus one before it cannot go unnoticed.
    session.send(...responses, put(doc('end', 0)), current(), point(99));
    await until(() => seen.errors.length > 0 || seen.ids().at(-1)?.includes('end'));

    expect(seen.errors).toHaveLength(isError ? 1 : 0);
    expect(isError ? seen.snapshots : seen.snapshots.slice(0, -1)).toEqual(
      snapshots.map(({ docs = [], changes = [], readTime }) => ({
        documents: docs,
        changes: changes.map(({ kind, doc: document, oldIndex = 0, newIndex = 0 }) => ({
          type: String(kind).toLowerCase(),
          document,
          oldIndex,
          newIndex,
        })),
        readTime,
      })),
    );
  });
});
