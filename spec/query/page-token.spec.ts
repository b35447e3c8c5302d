import { gte } from 'kindling-odm';
import { DATABASE, int, str, useCannedServer } from '../support/canned';
import { Book, Status } from '../support/models';

const canned = useCannedServer();
const query = { where: { status: Status.Draft, pages: gte(1) }, orderBy: { pages: 'desc' }, size: 1 } as const;

// Users store tokens, so this one must keep working in every later release.
const FORMAT_1 = 'WzEsIlppZ1E1UkdsYVQ5VXJ1LS0iLFt7ImludGVnZXJWYWx1ZSI6IjcifSwiYm9va3MvYSJdXQ';

test('a token of format 1 resumes its query', async () => {
  await canned.db.repository(Book).page({ ...query, after: FORMAT_1 });
  expect(canned.lastQuery().startAt).toEqual({ values: [int(7), { referenceValue: `${DATABASE}/documents/books/a` }] });
});

test('tokens are written in format 1', async () => {
  const fields = { title: str('t'), number_of_pages: int(7) };
  canned.documents = { 'books/a': fields, 'books/b': fields };
  expect((await canned.db.repository(Book).page(query)).next).toBe(FORMAT_1);
});
