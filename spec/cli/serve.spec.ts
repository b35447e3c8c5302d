import { once } from 'node:events';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { queryTarget, RawChannel } from '../local/support/channel';
import { useFolder } from '../local/support/folder';
import { ok, refusal, type Rest } from '../local/support/rest';
import { asc, fields } from '../local/support/wire';
import { bin, useServeCommand } from './support/serve';

const NEEDY = { orderBy: [asc('a'), asc('b')] };
const inFolder = useFolder();
const { serve, node } = useServeCommand(inFolder);

test('--help and --version', () => {
  expect(node(bin, '--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('Usage: kindling serve') });
  expect(node(bin, '--version')).toMatchObject({ status: 0, stdout: `${require('../../package.json').version}\n` });
});

test.each([
  ['', 'No command given.'],
  ['start', 'Unknown command "start".'],
  ['serve --host x', 'Unknown option --host.'],
  ['serve 8080', 'Unexpected argument "8080".'],
  ['serve --port http', '--port must be a whole number from 0 to 65535, not "http".'],
  ['serve --write-indexes', '--write-indexes needs --indexes FILE to write to.'],
  ['serve --data=', "--data needs a folder's path."],
  ['serve --rules=', "--rules needs a file's path."],
])('"kindling %s" is explained', (line, message) => {
  const { status, stderr } = node(bin, ...line.split(' ').filter(Boolean));
  expect([status, stderr.split('\n')[0]]).toEqual([2, `kindling: ${message}`]);
});

test('it serves, explains its port to a second one, and stops cleanly on Ctrl-C', async () => {
  const { child, host, rest } = await serve();
  await (await RawChannel.open(host, queryTarget(2))).responses();
  ok(await rest.call('beginTransaction'));
  const port = host.split(':')[1];
  expect(node(bin, 'serve', '--port', port)).toMatchObject({
    status: 1,
    stderr: `kindling: Port ${port} on 127.0.0.1 is already in use. Choose another port, or 0 for any free one.\n`,
  });
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('--write-indexes makes the file that --indexes then enforces', async () => {
  const writer = await serve('--indexes', 'made.json', '--write-indexes');
  ok(await writer.rest.query(NEEDY));
  ok(await writer.rest.query(NEEDY));
  expect(JSON.parse(readFileSync(inFolder('made.json'), 'utf8')).indexes).toHaveLength(1);
  const { rest } = await serve('--indexes', 'made.json');
  ok(await rest.query(NEEDY));
  expect(refusal(await rest.query({ orderBy: [asc('b'), asc('a')] }))).toContain('The query requires an index.');
});

test('a file that breaks is left alone, while running and at the start', async () => {
  const { rest } = await serve('--indexes', 'broken.json', '--write-indexes');
  writeFileSync(inFolder('broken.json'), '{ "indexes": [');
  expect(refusal(await rest.query(NEEDY))).toContain('could not be added. broken.json:1:15: this is not valid JSON');
  expect(node(bin, 'serve', '--port', '0', '--indexes', 'broken.json', '--write-indexes')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^kindling: broken.json:1:15: [^\n]+\n$/),
  });
  expect(readFileSync(inFolder('broken.json'), 'utf8')).toBe('{ "indexes": [');
});

test('the entry loads no dependency, and after stop() the process ends by itself', () => {
  const script = `require(${JSON.stringify(join(bin, '../../local'))}).startLocalFirestore().then(async (server) => {
    await fetch('http://' + server.host + '/v1/projects/p/databases/d/documents:beginTransaction', { method: 'POST' });
    await server.stop();
    console.log(Object.keys(require.cache).filter((path) => path.includes('node_modules')));
  })`;
  expect(node('-e', script)).toMatchObject({ status: 0, stdout: '[]\n' });
});

test.each([
  ['--rules none', 'Cannot read the rules file none: there is no such file.'],
  ['--config none', 'Cannot read the config file none: there is no such file.'],
  ['--seed none', 'Cannot load the seed. none: no such file or folder'],
  ['--data file', 'Cannot use the data folder file: it is not a folder.'],
  ['--rules file', 'file:1:1: '],
])('"kindling serve %s" fails, and names the file', (line, message) => {
  writeFileSync(inFolder('file'), 'nonsense');
  const { status, stderr } = node(bin, 'serve', '--port', '0', ...line.split(' '));
  expect([status, stderr]).toEqual([1, expect.stringContaining(`kindling: ${message}`)]);
});

test('it prints the address of the page, which the built package serves whole', async () => {
  const { host, printed } = await serve();
  await printed(`See its data and requests at http://${host}/\n`);
  const html = await (await fetch(`http://${host}/`)).text();
  const links = [...html.matchAll(/(?:src|href)="([^"]+)"/g)].map(([, link]) => link);
  expect(links).toContain('/__kindling/page.js');
  for (const link of links) expect([link, (await fetch(`http://${host}${link}`)).status]).toEqual([link, 200]);
});

test('--seed fills a new --data folder, and leaves a used one alone', async () => {
  writeFileSync(inFolder('seed.jsonl'), JSON.stringify({ path: 'c/a', fields: fields({ n: 1 }) }));
  const first = await serve('--data', 'kept', '--seed', 'seed.jsonl');
  await first.printed('Every database starts with 1 document from seed.jsonl.');
  expect(await first.rest.fieldsOf('c/a')).toEqual(fields({ n: 1 }));
  await first.rest.seed({ a: { n: 2 } });
  await first.end('SIGTERM');

  const second = await serve('--data', 'kept', '--seed', 'seed.jsonl');
  await second.printed('seed.jsonl was not loaded, because kept already has data.');
  expect(await second.rest.fieldsOf('c/a')).toEqual(fields({ n: 2 }));
  expect(node(bin, 'serve', '--port', '0', '--data', 'kept')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`it is in use by another server (process ${second.child.pid})`),
  });
});

describe('rules and index files', () => {
  const rulesFor = (id: string) =>
    `service cloud.firestore { match /databases/{d}/documents { match /c/${id} { allow get; } } }`;
  /** Which of two documents a caller without a token may read. */
  const readable = async (rest: Rest, database = '(default)') => {
    const statusOf = async (id) =>
      (await rest.send('GET', `//v1/projects/demo/databases/${database}/documents/c/${id}`)).status;
    return [(await statusOf('a')) === 404 && 'a', (await statusOf('b')) === 404 && 'b'].filter(Boolean);
  };
  /** Saves as many editors do, and so that the server never meets half a file. */
  const save = (name: string, text: string) => {
    writeFileSync(inFolder('draft'), text);
    renameSync(inFolder('draft'), inFolder(name));
  };

  test('changed rules take effect, and broken or deleted ones leave the earlier in force', async () => {
    save('app.rules', rulesFor('a'));
    const { rest, printed } = await serve('--rules', 'app.rules');
    expect(await readable(rest)).toEqual(['a']);

    save('app.rules', 'service cloud.firestore {');
    await printed(/kindling: app.rules:1:26: [^]*The earlier rules stay in force/);
    rmSync(inFolder('app.rules'));
    await printed('Cannot read the rules file app.rules');
    expect(await readable(rest)).toEqual(['a']);

    save('app.rules', rulesFor('b'));
    await printed('Reloaded app.rules.');
    expect(await readable(rest)).toEqual(['b']);
  });

  test('a changed index file takes effect', async () => {
    save('indexes.json', '{ "indexes": [] }');
    const { rest, printed } = await serve('--indexes', 'indexes.json');
    expect(refusal(await rest.query(NEEDY))).toContain('The query requires an index.');
    const indexed = ['a', 'b'].map((fieldPath) => ({ fieldPath, order: 'ASCENDING' }));
    save(
      'indexes.json',
      JSON.stringify({ indexes: [{ collectionGroup: 'c', queryScope: 'COLLECTION', fields: indexed }] }),
    );
    await printed('Reloaded indexes.json.');
    ok(await rest.query(NEEDY));
  });

  test('--config gives each database its own files, unless a flag names one for all', async () => {
    mkdirSync(inFolder('app'));
    save('app/a.rules', rulesFor('a'));
    save('app/b.rules', rulesFor('b'));
    save('app/indexes.json', '{ "indexes": [] }');
    const firestore = [
      { database: '(default)', rules: 'a.rules', indexes: 'indexes.json' },
      { database: 'archive', rules: 'b.rules' },
    ];
    save('app/firebase.json', JSON.stringify({ firestore }));

    const { rest, printed } = await serve('--config', 'app/firebase.json');
    await printed('Other databases have no security rules');
    expect(await Promise.all(['(default)', 'archive', 'other'].map((id) => readable(rest, id)))).toEqual([
      ['a'],
      ['b'],
      ['a', 'b'],
    ]);
    const query = { structuredQuery: { from: [{ collectionId: 'c' }], ...NEEDY } };
    const asOwner = { headers: { authorization: 'Bearer owner' } };
    expect(refusal(await rest.send('POST', ':runQuery', query, asOwner))).toContain('The query requires an index.');

    const flagged = await serve('--config', 'app/firebase.json', '--rules', 'app/b.rules');
    expect([await readable(flagged.rest), await readable(flagged.rest, 'other')]).toEqual([['b'], ['b']]);
  });
});
