import type { WireDocument } from '../../../lib/values/wire';

export const DATABASE = 'projects/projectID/databases/(default)';

/** Collection `C`, ordered by `a`. */
export const QUERY = {
  query: {
    parent: `${DATABASE}/documents`,
    structuredQuery: {
      from: [{ collectionId: 'C' }],
      orderBy: [{ field: { fieldPath: 'a' }, direction: 'ASCENDING' as const }],
    },
  },
};

export const nameOf = (id: string) => `${DATABASE}/documents/C/${id}`;
export const idOf = ({ name }: { name: string }) => name.slice(name.lastIndexOf('/') + 1);
export const time = (seconds: number) => new Date(seconds * 1000).toISOString();

export function doc(id: string, a: number, version = 1): WireDocument {
  return {
    name: nameOf(id),
    fields: { a: { integerValue: String(a) } },
    createTime: time(1),
    updateTime: time(version),
  };
}

export const put = (document: WireDocument, targetId = 1) => ({ documentChange: { document, targetIds: [targetId] } });
export const change = (targetChangeType, ...targetIds: number[]) => ({ targetChange: { targetChangeType, targetIds } });
export const current = (targetId = 1) => change('CURRENT', targetId);
export const point = (seconds: number) => ({ targetChange: { readTime: time(seconds), resumeToken: `t${seconds}` } });
export const removal = (targetId: number, code: number, message: string) => ({
  targetChange: { targetChangeType: 'REMOVE' as const, targetIds: [targetId], cause: { code, message } },
});

/** Applies a snapshot's changes to the previous list as a user would, checking each index on the way. */
export function replay<T>(list: readonly T[], changes, itemOf: (change) => T, keyOf: (item: T) => unknown): T[] {
  const result = [...list];
  for (const step of changes) {
    const item = itemOf(step);
    if (step.type === 'added') expect(step.oldIndex).toBe(-1);
    else expect(keyOf(result.splice(step.oldIndex, 1)[0])).toBe(keyOf(item));
    if (step.type === 'removed') expect(step.newIndex).toBe(-1);
    else result.splice(step.newIndex, 0, item);
  }
  return result;
}
