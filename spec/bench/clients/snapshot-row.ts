import type { BookData } from '../books';

/** What is kept of a Google snapshot. Its date stays a `Timestamp`: turning it into a `Date` is not timed. */
export interface SnapshotRow {
  id: string;
  data: Record<string, unknown> | undefined;
}

/** Snapshots decode lazily, so `data()` has to be called within the timed work. */
export function rowOf(snapshot: { id: string; data(): SnapshotRow['data'] }): SnapshotRow {
  return { id: snapshot.id, data: snapshot.data() };
}

export function comparable({ id, data }: SnapshotRow, book: BookData): [unknown, unknown] {
  return [{ id, ...data, published: (data?.published as { toDate(): Date }).toDate() }, book];
}

export function present({ id, data }: SnapshotRow): object {
  return { id, ...data };
}

/** Each SDK's `Timestamp` has a JSON form of its own. */
export function comparableJson(row: unknown, book: BookData): [unknown, unknown] {
  const { published, ...rest } = row as { published: Record<string, number> };
  const part = (name: string): number => published[name] ?? published[`_${name}`];
  return [{ ...rest, published: new Date(part('seconds') * 1000 + part('nanoseconds') / 1e6) }, book];
}
