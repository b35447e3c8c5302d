import { useServers } from './support/folder';

const start = useServers();
const rulesWith = (condition: string) => `service cloud.firestore { match /{all=**} { allow read: if ${condition}; } }`;

afterEach(() => void jest.restoreAllMocks());

test('what is doubtful in rules becomes a warning, at the start and in setRules', async () => {
  const warnings = jest.spyOn(process, 'emitWarning').mockImplementation();
  const { server } = await start({ rules: { source: rulesWith('isOwner()') } });
  server.setRules(rulesWith('true'));
  server.setRules(rulesWith('isAdmin()'));
  expect(warnings.mock.calls).toEqual([[expect.stringContaining('isOwner')], [expect.stringContaining('isAdmin')]]);
});

test('a misspelled option is refused, so that nobody takes their data for kept', async () => {
  await expect(start({ dataDir: 'data' } as any)).rejects.toThrow(
    'startLocalFirestore has no option "dataDir". It takes port, indexes, rules, data, seed.',
  );
});
