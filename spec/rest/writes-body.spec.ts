import { bodyOfWrites } from '../../lib/rest/writes-body';

test.each([0, 1, 32, 33, 64, 65])('the body of %i writes is their JSON', (count) => {
  const writes = Array.from({ length: count }, (_, i) => ({ delete: `c/é😀"${i}` }));
  for (const transaction of [undefined, 'a"b']) {
    expect(String(bodyOfWrites(writes, transaction))).toBe(JSON.stringify({ writes, transaction }));
  }
});
