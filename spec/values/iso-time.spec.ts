import fc from 'fast-check';
import { isoText } from '../../lib/values/iso-time';

const LAST = Date.UTC(10_000, 0) - 1;

test('isoText gives what toISOString gives', () => {
  const edges = [0, LAST, Date.UTC(2000, 1, 29), Date.UTC(2100, 2, 1) - 1, Date.UTC(2400, 1, 29, 23, 59, 59, 999)];
  const property = fc.property(
    fc.integer({ min: 0, max: LAST }),
    (time) => isoText(time) === new Date(time).toISOString(),
  );
  fc.assert(property, { seed: 1, numRuns: 20_000, examples: edges.map((time) => [time]) });
});

test.each([-1, LAST + 1, NaN])('isoText leaves %d to Date', (time) => {
  expect(isoText(time)).toBeUndefined();
});
