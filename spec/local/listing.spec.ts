import { INVALID, ok, refusal, useServer } from './support/rest';
import { name, pathOf, remove } from './support/wire';

const rest = useServer();

async function pagesOf(parameters: string): Promise<string[]> {
  const pages: string[] = [];
  let token = '';
  do {
    const { documents, nextPageToken } = ok(await rest.get(`c?${parameters}&pageToken=${token}`));
    pages.push(documents.map((document) => pathOf(document.name)).join(' '));
    token = nextPageToken;
  } while (token);
  return pages;
}

beforeEach(() =>
  rest.seed({
    d: { n: 1 },
    a: { n: 2 },
    'c/b/y/1': {},
    'c/b/x/1/z/1': {},
    'c/b/x/2': {},
    'b-': { n: 2 },
    e: {},
    'top/1': {},
  }),
);

test('documents come in name order, with a token only if more remain', async () => {
  expect(await pagesOf('pageSize=2')).toEqual(['c/a c/b-', 'c/d c/e']);
  expect(await pagesOf('pageSize=1&orderBy=n desc')).toEqual(['c/b-', 'c/a', 'c/d']);
  expect(ok(await rest.get('empty'))).toEqual({});
  expect(ok(await rest.get('c?mask.fieldPaths=other')).documents[0]).not.toHaveProperty('fields');
});

test('showMissing adds the parents of subcollections, by name alone', async () => {
  expect(await pagesOf('pageSize=2&showMissing=true')).toEqual(['c/a c/b', 'c/b- c/d', 'c/e']);
  expect(ok(await rest.get('c?showMissing=true')).documents[1]).toEqual({ name: name('c/b') });
  expect(refusal(await rest.get('c?showMissing=true&orderBy=n'))).toContain(INVALID);
});

test('a token fits only the listing that gave it', async () => {
  const { nextPageToken } = ok(await rest.get('c?pageSize=1'));
  for (const path of [
    'c?pageToken=junk',
    `c?showMissing=true&pageToken=${nextPageToken}`,
    `top?pageToken=${nextPageToken}`,
  ]) {
    expect(refusal(await rest.get(path))).toBe(`${INVALID}invalid page token`);
  }
});

test('collection ids are listed at the root and under a missing document', async () => {
  const under = async (body) => ok(await rest.send('POST', '/c/b:listCollectionIds', body));
  expect(ok(await rest.call('listCollectionIds'))).toEqual({ collectionIds: ['c', 'top'] });
  const first = await under({ pageSize: 1 });
  expect(first.collectionIds).toEqual(['x']);
  expect(await under({ pageSize: 1, pageToken: first.nextPageToken })).toEqual({ collectionIds: ['y'] });
  await rest.commit(remove('c/b/y/1'), remove('c/b/x/1/z/1'), remove('c/b/x/2'));
  expect(await under({})).toEqual({});
});

test('both can look at the past', async () => {
  const readTime = await rest.seed({ 'old/1': {} });
  await rest.commit(remove('old/1'), remove('c/a'));
  await rest.seed({ 'new/1': {}, 'c/c/x/1': {} });
  expect(ok(await rest.call('listCollectionIds', { readTime })).collectionIds).toEqual(['c', 'old', 'top']);
  expect(await pagesOf(`showMissing=true&readTime=${readTime}`)).toEqual(['c/a c/b c/b- c/d c/e']);
});
