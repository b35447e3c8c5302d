import { INVALID, ok, refusal, useServer } from '../support/rest';
import { ROOT } from '../support/wire';

const rest = useServer();
const PATHS = ['c/a', 'c/a/s/1', 'c/ab', 'c/é/s/1', 'cc/a'];
const clear = (path: string) => rest.send('DELETE', `//emulator/v1/${ROOT}/${path}`);

async function stored() {
  const answers = await Promise.all(PATHS.map(rest.get));
  return PATHS.filter((_, i) => answers[i].status === 200);
}

beforeEach(() => rest.seed(Object.fromEntries(PATHS.map((path) => [path, {}]))));

test.each([
  ['c', ['cc/a']],
  ['c/a', ['c/ab', 'c/é/s/1', 'cc/a']],
  ['c/é', ['c/a', 'c/a/s/1', 'c/ab', 'cc/a']],
  ['c/a/s', ['c/a', 'c/ab', 'c/é/s/1', 'cc/a']],
  ['absent', PATHS],
])('clearing %s deletes what is at and below it, and no more', async (path, left) => {
  expect(ok(await clear(path))).toEqual({});
  expect(await stored()).toEqual(left);
});

test.each(['', 'c/', 'c//s'])('the path %j has an empty id, and deletes nothing', async (path) => {
  expect(refusal(await clear(path))).toContain(INVALID);
  expect(await stored()).toEqual(PATHS);
});
