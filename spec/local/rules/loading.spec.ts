import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startLocalFirestore, type LocalFirestoreOptions } from 'kindling-odm/local';
import { ok, refusal } from '../support/rest';
import { allow, Caller, explanation, isAllowed, rulesOf, useRules } from './support';

const opening = (id: string) => rulesOf(allow('get', `id == '${id}'`));

describe('the rules option', () => {
  const folder = mkdtempSync(join(tmpdir(), 'rules-'));
  const path = join(folder, 'my.rules');
  afterAll(() => rmSync(folder, { recursive: true }));

  const crlf = (text: string) => text.replaceAll('\n', '\r\n');
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  const SAVED: [string, (text: string) => string | Buffer][] = [
    ['UTF-8', (text) => text],
    ['UTF-8 with a byte-order mark', (text) => `\uFEFF${text}`],
    ['CRLF', crlf],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['UTF-16LE with a mark and CRLF', (text) => utf16(`\uFEFF${crlf(text)}`)],
    ['UTF-16BE with a mark', (text) => utf16(`\uFEFF${text}`).swap16()],
    ['UTF-16LE without a mark', utf16],
  ];

  test.each(SAVED)('a file saved as %s loads alike, with the same lines and columns', async (_, save) => {
    writeFileSync(path, save(`// Notes\n${opening('é')}`));
    const server = await startLocalFirestore({ rules: path });
    try {
      const caller = new Caller(() => server.host);
      expect(await isAllowed(caller.get('c/é'))).toBe(true);
      expect((await explanation(caller.get('c/e')))[2]).toContain(`${path}:5:31: `);
    } finally {
      await server.stop();
    }
    writeFileSync(path, save('rules_version = 2;'));
    await expect(startLocalFirestore({ rules: path })).rejects.toThrow(`${path}:1:17: Expected the version`);
  });

  test('a string in another encoding is refused, since it would compare as other text', async () => {
    writeFileSync(path, Buffer.from(`// café\n${opening('é')}`, 'latin1'));
    await expect(startLocalFirestore({ rules: path })).rejects.toThrow(`${path}:5:38: This string is neither UTF-8`);
  });

  test('a huge file is refused by its size', async () => {
    writeFileSync(path, Buffer.alloc(2_000_000, ' '));
    await expect(startLocalFirestore({ rules: path })).rejects.toThrow('The rules have 2000000 bytes');
  });

  test.each<[unknown, string]>([
    [join(folder, 'none.rules'), 'none.rules: there is no such file.'],
    [folder, 'it is a folder.'],
    [opening('a'), 'To give the rules as text, pass { source }.'],
    ['', "must be a file's path or { source }"],
    [null, "must be a file's path or { source }"],
    [{ file: 'x' }, "must be a file's path or { source }"],
    [{ source: undefined }, 'Rules must be given as text'],
    [{ source: '' }, 'firestore.rules:1:1: Expected "service cloud.firestore"'],
  ])('a wrong option never starts a server without rules (%#)', async (rules, message) => {
    await expect(startLocalFirestore({ rules } as LocalFirestoreOptions)).rejects.toThrow(message);
  });
});

describe('a running server', () => {
  const { server, nobody } = useRules();
  const emulator = (method: string, path: string, body?: unknown) =>
    nobody.send(method, `//emulator/v1/projects/${path}`, body);
  const put = (target: string, content: string) =>
    emulator('PUT', `${target}:securityRules`, { rules: { files: [{ content }] } });
  /** Which of the ids a, b and c can be read. */
  const openIn = async (project: string, database = '(default)') => {
    const gets = ['a', 'b', 'c'].map(async (id) =>
      (await isAllowed(nobody.send('GET', `//v1/projects/${project}/databases/${database}/documents/c/${id}`)))
        ? id
        : '',
    );
    return (await Promise.all(gets)).join('');
  };

  test('keeps its rules when new ones do not compile', async () => {
    server().setRules(`\uFEFF${opening('a')}`);
    const broken = rulesOf('match /c/{id} { allow get: if; }');
    expect(() => server().setRules(broken)).toThrow('firestore.rules:4:30: Expected an expression');
    expect(refusal(await put('demo', broken))).toBe(
      '400 INVALID_ARGUMENT: Error compiling rules:\nfirestore.rules:4:30: Expected an expression, found ";".',
    );
    expect(await openIn('demo')).toBe('a');
  });

  test('takes rules for one database by PUT, until setRules replaces them all', async () => {
    server().setRules(opening('a'));
    expect(ok(await put('one', opening('b')))).toEqual({});
    ok(await put('one/databases/other', opening('c')));
    const all = async () => [
      await openIn('one'),
      await openIn('one', 'other'),
      await openIn('one', 'third'),
      await openIn('two'),
    ];
    expect(await all()).toEqual(['b', 'c', 'a', 'a']);
    ok(await emulator('DELETE', 'one/databases/(default)/documents'));
    expect(await openIn('one')).toBe('b');
    server().setRules(opening('c'));
    expect(await all()).toEqual(['c', 'c', 'c', 'c']);
  });

  test('answers a PUT with the warnings, and shows them once', async () => {
    await put('two', rulesOf(allow('get', 'nope()')));
    expect(ok(await put('one', rulesOf(allow('get', 'nope()')))).issues).toEqual([
      {
        severity: 'WARNING',
        description: 'There is no function named nope.',
        sourcePosition: expect.objectContaining({ line: 4, column: 31 }),
      },
    ]);
    expect(jest.mocked(process.emitWarning).mock.calls).toEqual([
      ['firestore.rules:4:31: warning: There is no function named nope.'],
    ]);
  });

  test('shows the warnings of setRules', () => {
    server().setRules(rulesOf(allow('fetch', 'true')));
    expect(process.emitWarning).toHaveBeenCalledWith(expect.stringContaining('4:23: warning: "fetch" is no method'));
  });

  test.each([
    {},
    { rules: { files: [] } },
    { rules: { files: [{ content: 7 }] } },
    { rules: { files: [{ content: '' }, { content: '' }] } },
  ])('refuses the body %j', async (body) =>
    expect(refusal(await emulator('PUT', 'one:securityRules', body))).toMatch(/^400 .* exactly one file/),
  );

  test('reports what each expression evaluated to, for each project apart', async () => {
    const content = rulesOf(allow('get', "id == 'a' || nope") + allow('list', "id == '</pre><script>'"));
    server().setRules(content);
    await openIn('covered');
    ok(await put('covered', content));
    await openIn('covered');
    const { rules, report } = ok(await emulator('GET', 'covered:ruleCoverage'));
    expect(rules).toEqual({ files: [{ name: 'firestore.rules', content }] });
    const [tried, untried] = report;
    const { line, column, currentOffset, endOffset } = tried.sourcePosition;
    expect([line, column, content.slice(currentOffset, endOffset + 1)]).toEqual([4, 31, "id == 'a' || nope"]);
    expect(tried.children[0].values).toHaveLength(2);
    expect(tried.values).toEqual(
      expect.arrayContaining([
        { value: { boolValue: true }, count: 2 },
        {
          value: { undefined: expect.objectContaining({ causeMessage: 'There is no variable named nope.' }) },
          count: 4,
        },
      ]),
    );
    expect(tried.children[0].children[0].values).toContainEqual({ value: { stringValue: 'b' }, count: 2 });
    expect(untried.values).toBeUndefined();
    expect(ok(await emulator('GET', 'elsewhere:ruleCoverage')).report[0].values).toBeUndefined();

    const page = await emulator('GET', 'covered:ruleCoverage.html');
    expect(page.type).toContain('text/html');
    expect(page.text).toContain('5 of 8 expressions were evaluated');
    expect(page.text).not.toContain('<script>');
  });
});

describe('a server without rules', () => {
  const { nobody } = useRules();

  test('has no coverage', async () => {
    expect(refusal(await nobody.send('GET', '//emulator/v1/projects/demo:ruleCoverage'))).toMatch(
      /^404 .* No rules are loaded/,
    );
  });
});
