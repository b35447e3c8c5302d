import { outputOfSample } from '../support/run-sample';

test('adopt goes from untidy data to a clean audit', async () => {
  const [, inferred, audited, previewed, migrated, auditedAgain] = (await outputOfSample('adopt')).split(/^\d\. .*\n/m);
  expect(inferred).toContain('Mixed types: a number in 100, a string in 20.');
  expect(audited.match(/^ {2}\w+: .* documents/gm)).toEqual([
    '  placedAt: typeMismatch in 20 documents',
    '  totalCents: typeMismatch in 20 documents',
    '  needs_sync: not in the model in 15 documents',
    '  currency: only a default in 50 documents',
  ]);
  expect(previewed).toContain("total_cents: '525' -> 525");
  expect(migrated).toContain('orders-tidy-fields: applied, and changed 65 of 120 documents.');
  expect(auditedAgain.trim()).toBe('Order (orders): 120 documents, clean.');
});
