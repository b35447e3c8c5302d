import { startLocalFirestore } from 'kindling-odm/local';
import { INVALID, ok, refusal, Rest, useServer } from './support/rest';
import { and, desc, group, or, where } from './support/wire';

const rest = useServer();
const PLAN = { explainOptions: {} };
const ANALYZE = { explainOptions: { analyze: true } };

beforeEach(() => rest.seed({ a: { n: 1 }, b: { n: 2 }, c: { n: 3 } }));

test.each([
  [{}, ['(__name__ ASC)']],
  [{ orderBy: [desc('n')] }, ['(n DESC, __name__ DESC)']],
  [{ where: and(where('a', '==', 1), where('b', '==', 1)) }, ['(a ASC, __name__ ASC)', '(b ASC, __name__ ASC)']],
  [{ where: and(where('a', '==', 1), where('b', '>', 1)) }, ['(a ASC, b ASC, __name__ ASC)']],
  [{ where: or(where('a', '==', 1), where('a', '==', 2)) }, ['(a ASC, __name__ ASC)']],
])('a plan names the indexes and reads nothing: %#', async (query, indexes) => {
  const indexesUsed = indexes.map((properties) => ({ query_scope: 'Collection', properties }));
  expect(ok(await rest.query(query, PLAN))).toEqual([{ explainMetrics: { planSummary: { indexesUsed } } }]);
});

test('an analysis runs the query, and its last element has the counts', async () => {
  const elements = ok(await rest.query({ offset: 1 }, ANALYZE));
  expect(elements.map(Object.keys)).toEqual([
    ['readTime', 'skippedResults'],
    ['document', 'readTime'],
    ['document', 'readTime', 'explainMetrics'],
  ]);
  expect(elements[2].explainMetrics.executionStats).toMatchObject({ resultsReturned: '2', readOperations: '3' });
});

test('bad options and missing indexes are refused', async () => {
  expect(refusal(await rest.query({}, { explainOptions: { analyze: 1 } }))).toContain(INVALID);
  const strict = await startLocalFirestore({ indexes: {} });
  const answer = await new Rest(() => strict.host).query({ from: group('c'), orderBy: [desc('n')] }, PLAN);
  await strict.stop();
  expect(refusal(answer)).toContain('FAILED_PRECONDITION');
});
