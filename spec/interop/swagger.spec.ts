import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';

const root = join(__dirname, '../..');
const INSTALL_TIMEOUT = 600_000;
let app: string;

const run = (command: string, ...args: string[]) => promisify(execFile)(command, args, { cwd: app, env: process.env });
const npm = (...args: string[]) =>
  run('npm', ...args, '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund');

// The plugin names a class by its path under node_modules, so the package is installed as a copy, not as a link.
beforeAll(async () => {
  app = mkdtempSync(join(tmpdir(), 'kindling-swagger-'));
  cpSync(join(__dirname, 'swagger-app'), app, { recursive: true });
  cpSync(join(root, 'dist'), join(app, 'package/dist'), { recursive: true });
  writeFileSync(join(app, 'package/package.json'), JSON.stringify({ ...require('../../package.json'), scripts: {} }));
  await npm('install', '--install-links', './package');
  await run(process.execPath, 'node_modules/@nestjs/cli/bin/nest.js', 'build');
}, INSTALL_TIMEOUT);
afterAll(() => rmSync(app, { recursive: true, force: true }));

test("the plugin requires the package's classes by their files", () => {
  expect(readFileSync(join(app, 'dist/house.dto.js'), 'utf8')).toContain('kindling-odm/dist/values/geo-point');
});

describe.each([
  ['without', []],
  ['with', ['--serializer']],
])('the app, %s ClassSerializerInterceptor', (_name, flags) => {
  let child: ChildProcess;
  let url: string;
  let document: any;
  const ajv = addFormats(new Ajv({ strict: false, allErrors: true }));

  beforeAll(async () => {
    child = spawn(process.execPath, ['dist/main.js', ...flags], { cwd: app, stdio: ['ignore', 'pipe', 'inherit'] });
    url = String((await Promise.race([once(child.stdout!, 'data'), once(child, 'exit')]))[0]).trim();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    document = await (await fetch(`${url}/api-json`)).json();
  });
  afterAll(async () => {
    if (child.kill()) await once(child, 'exit');
  });

  function problemsOf(body: unknown, schema: object) {
    const validate = ajv.compile({ ...schema, components: document.components });
    return validate(body) ? [] : validate.errors!.map(({ instancePath, message }) => `${instancePath} ${message}`);
  }

  /** A response's body, once it and the request have passed the schemas of their route. */
  async function call(method: string, route: string, path: string, body?: object): Promise<any> {
    const { requestBody, responses } = document.paths[route][method.toLowerCase()];
    if (body) expect(problemsOf(body, requestBody.content['application/json'].schema)).toEqual([]);
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    const answer = await response.json();
    expect(response).toHaveProperty('ok', true);
    expect(problemsOf(answer, responses[response.status].content['application/json'].schema)).toEqual([]);
    return answer;
  }

  test('answers as its document says', async () => {
    const first = await call('GET', '/houses', '/houses');
    const second = await call('GET', '/houses', `/houses?after=${first.next}`);
    expect([first.items[0].attic, second.items[0].owner]).toEqual([null, 'owners/ann']);
    await call('GET', '/houses/{id}/sighting', '/houses/full/sighting');
    const house = { title: 'New', location: { latitude: 3, longitude: 4 }, offer: 'sale', note: null };
    const { id } = await call('POST', '/houses', '/houses', { ...house, seenAt: '2030-01-01T00:00:00Z' });
    expect(await call('PATCH', '/houses/{id}', `/houses/${id}`, { title: 'Newer' })).toHaveProperty('title', 'Newer');
  });

  test('lists just the properties that responses have', async () => {
    const house = await call('GET', '/houses/{id}', '/houses/full');
    const { House, Owner } = document.components.schemas;
    expect(Object.keys(House.properties).sort()).toEqual(Object.keys(house).sort());
    // `rank` is under @ApiHideProperty.
    expect([...Object.keys(Owner.properties), 'rank'].sort()).toEqual(Object.keys(house.owner).sort());
    expect(JSON.stringify(document)).not.toMatch(/passwordHash|tenant|digits/);
  });

  test('keeps what only the plugin knows', () => {
    const { House, Stove } = document.components.schemas;
    expect(House.properties.title).toEqual({
      type: 'string',
      minLength: 1,
      maxLength: 50,
      description: 'What the listing is called.',
    });
    expect([House.properties.keywords.items, Stove.properties.fuel.enum]).toEqual([
      { type: 'string' },
      ['wood', 'coal'],
    ]);
  });

  test.each([
    { title: '' },
    { location: { latitude: 91, longitude: 0 } },
    { offer: 'gift' },
    { seenAt: {} },
    { parcel: 1 },
    { sheds: { north: { area: 0 } } },
    { heating: [{ kind: 'pump', fuel: 'wood' }] },
    { owner: { id: 'ann' } },
    { attic: 'none' },
  ])('would not pass a response with %j', async (change) => {
    const house = await call('GET', '/houses/{id}', '/houses/full');
    expect(problemsOf({ ...house, ...change }, { $ref: '#/components/schemas/House' })).not.toEqual([]);
  });
});
