import {
  ALL_BOOKS,
  connect,
  cutAfter,
  DATABASE,
  failureOf,
  json,
  nameOf,
  refuse,
  ROOT,
  row,
  TIME,
} from './scripted-server';

describe('listDocuments', () => {
  it('asks for one page of names, and keeps ids and tokens as text', async () => {
    const page = { documents: [{ name: nameOf('a') }], nextPageToken: 'next' };
    const { backend, requests } = await connect([refuse(503, 'UNAVAILABLE'), json(page)]);
    const request = { collection: `${ROOT}/why?/a:b/c#`, showMissing: true, pageToken: 'x+y&z' };
    expect(await backend.listDocuments(DATABASE, request, { readTime: TIME })).toEqual(page);
    const url = new URL(requests[1].url, 'http://x');
    expect(url.pathname).toBe(`/v1/${ROOT}/why%3F/a%3Ab/c%23`);
    expect(Object.fromEntries(url.searchParams)).toMatchObject({
      showMissing: 'true',
      pageToken: 'x+y&z',
      readTime: TIME,
    });
  });

  it('reads an empty collection, and refuses pages that do not advance', async () => {
    const { backend } = await connect([json({}), json({ nextPageToken: 'same' })]);
    const request = { collection: `${ROOT}/books`, showMissing: false, pageToken: 'same' };
    expect(await backend.listDocuments(DATABASE, request, {})).toEqual({ documents: [] });
    expect((await failureOf(backend.listDocuments(DATABASE, request, {}))).message).toMatch(/do not advance/);
  });
});

describe('explain', () => {
  it('gives the metrics after a broken answer, and reports each request', async () => {
    const explainMetrics = { planSummary: { indexesUsed: [] }, executionStats: { resultsReturned: '1' } };
    const { backend, requests } = await connect([cutAfter(row('a')), json([row('a'), { explainMetrics }])]);
    const onAttempt = jest.fn();
    expect(await backend.explain(DATABASE, ALL_BOOKS, { analyze: true }, { onAttempt })).toEqual(explainMetrics);
    expect(requests[1].body).toEqual({ structuredQuery: ALL_BOOKS.structuredQuery, explainOptions: { analyze: true } });
    expect(onAttempt).toHaveBeenCalledTimes(2);
  });

  it('fails where the server ignores the option', async () => {
    const { backend } = await connect([json([row('a')])]);
    expect((await failureOf(backend.explain(DATABASE, ALL_BOOKS, { analyze: false }, {}))).status).toBe(
      'UNIMPLEMENTED',
    );
  });
});
