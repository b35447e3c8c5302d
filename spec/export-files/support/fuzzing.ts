import fc from 'fast-check';

/** For a longer search, set KINDLING_FUZZ_RUNS and pass Jest a longer --testTimeout. */
export const FUZZ_RUNS = Number(process.env.KINDLING_FUZZ_RUNS ?? 400);

/** Replaces a few bytes somewhere by a few others, or cuts off all that follow. */
export const anyEdit = fc
  .tuple(fc.noBias(fc.nat()), fc.constantFrom(0, 1, 1, 2, 8, Infinity), fc.uint8Array({ maxLength: 2 }))
  .map(([position, removed, added]) => (bytes: Buffer) => {
    const at = position % bytes.length;
    return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
  });
