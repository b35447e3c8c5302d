/** Operations so far, as Firestore bills them. */
export interface Usage {
  reads: number;
  writes: number;
  deletes: number;
}

/** Counters for one call, which pass what is added to them on to the client's totals. */
export function usageWithin(totals: Usage): Usage {
  const usage = {} as Usage;
  for (const kind of ['reads', 'writes', 'deletes'] as const) {
    let count = 0;
    const set = (value: number): void => {
      totals[kind] += value - count;
      count = value;
    };
    Object.defineProperty(usage, kind, { enumerable: true, get: () => count, set });
  }
  return usage;
}
