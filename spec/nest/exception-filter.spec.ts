import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Controller, Get, Header, HttpException, ImATeapotException, Logger, Res, UseFilters } from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host';
import { Length } from 'class-validator';
import { Collection, CURRENT_USER, DocumentId, Field, Firestore, Model, NotFoundError, recordOf } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { FirestoreExceptionFilter } from 'kindling-odm/nest';
import { lastValueFrom, type Observable } from 'rxjs';
import { useApps } from './support/app';

class Member {
  @Field() @Length(1, 5) role!: string;
}

@Collection('secret-teams', { optimistic: true, validate: 'always' })
class Team extends Model {
  @DocumentId() id!: string;
  @Field() @Length(1, 12) name!: string;
  @Field({ enum: ['free', 'paid'] }) plan: string = 'free';
  @Field({ type: () => recordOf(Member) }) members: Record<string, Member> = {};
}

let action: (response: any) => unknown;

@Controller()
class Routes {
  @Get() @Header('content-type', 'text/html') run(@Res({ passthrough: true }) response: unknown) {
    return action(response);
  }
}

@Controller()
@UseFilters(FirestoreExceptionFilter)
class FilteredRoutes extends Routes {}

const start = useApps();
const startFiltered = () => start({ controllers: [FilteredRoutes] });
const claims = Buffer.from(JSON.stringify({ sub: 'ann' })).toString('base64url');
const idToken = `e30.${claims}.`;
let server: LocalFirestore;
let db: Firestore;
const teams = () => db.repository(Team);

beforeAll(async () => {
  server = await startLocalFirestore({ indexes: { indexes: [] } });
  db = new Firestore({ projectId: 'secret-project', emulatorHost: server.host });
});
beforeEach(async () => {
  server.reset();
  const stored = db.collection('secret-teams');
  await stored.set('secret-id', {
    name: 'secret-name',
    members: { 'secret@a.b': { role: 'x' }, secret: { role: 'x' } },
  });
  await stored.set('corrupt', { name: 'a', plan: 'secret-plan' });
  await stored.set('invalid', { name: 'secret, and much too long' });
});
afterAll(async () => {
  await db.close();
  await server.stop();
});

const refused = (status, call: () => unknown) => () => (server.failNext({ status }), call());
const edited = (edit: (team: any) => unknown) => () => teams().modify('secret-id', edit);

test.each<[number, string, () => unknown]>([
  [400, 'a bad id', () => teams().get('a/b')],
  [400, 'a bad id in a write', () => teams().create({ id: '..', name: 'a' })],
  [400, 'a bad page token', () => teams().page({ size: 1, after: 'nonsense' })],
  [400, 'a bad filter value', () => teams().find({ where: { name: 5 as never } })],
  [400, 'a broken rule', edited((team) => (team.name = ''))],
  [400, 'a stored value that was put in the wrong field', edited((team) => (team.plan = team.name))],
  [401, 'no ID token', () => teams().as('').get('a')],
  [401, 'an ID token without a user', () => teams().as('nonsense').get(CURRENT_USER)],
  [401, "an end user's expired token", refused('UNAUTHENTICATED', () => teams().as(idToken).get('a'))],
  [403, 'a denied end user', refused('PERMISSION_DENIED', () => teams().as(idToken).get('a'))],
  [404, 'a missing document', () => teams().getOrFail('a')],
  [404, 'an update of a missing document', () => teams().update('a', { name: 'a' })],
  [409, 'a taken id', () => teams().create({ id: 'secret-id', name: 'a' })],
  [
    409,
    'a stale model',
    async () => {
      const team = await teams().getOrFail('secret-id');
      await teams().update('secret-id', { name: 'first' });
      await teams().save(team.$assign({ name: 'second' }));
    },
  ],
  [500, 'a corrupt stored document', () => teams().get('corrupt')],
  [500, 'a stored document that breaks a rule', () => teams().get('invalid')],
  [500, "the server's own missing permission", refused('PERMISSION_DENIED', () => teams().get('a'))],
  [500, "the server's own bad token", refused('UNAUTHENTICATED', () => teams().get('a'))],
  [500, 'a request that Firestore refuses', refused('INVALID_ARGUMENT', () => teams().as(idToken).get('a'))],
  [500, 'a missing index', () => teams().find({ where: { plan: 'free' }, orderBy: { name: 'asc' } })],
  [500, 'a faulty program', () => db.repository(Member as never)],
  [500, 'a failed bulk write', () => teams().saveMany([Team.from({ id: 'secret-id', name: 'a' })])],
])('%d for %s, with nothing private in it', async (statusCode, _, given) => {
  const { call, logs } = await startFiltered();
  action = given;
  const { status, body, text, headers } = await call('GET', '/');

  expect([status, body.statusCode]).toEqual([statusCode, statusCode]);
  expect(text).not.toMatch(/secret|projects\//i);
  expect(headers.get('content-type')).toMatch(/^application\/json/);
  expect(headers.get('www-authenticate')).toBe(statusCode === 401 ? 'Bearer' : null);
  expect([logs.error.length, logs.debug.length]).toEqual(statusCode === 500 ? [1, 0] : [0, 1]);
});

test('the log has what the answer leaves out', async () => {
  const { call, logs } = await startFiltered();
  action = () => teams().get('corrupt');
  expect((await call('GET', '/')).body.message).toBe('Internal server error');
  expect(logs.error[0]).toMatch(/^DecodeError: .*secret-teams\/corrupt.*plan/);
});

test.each<[(team: any) => unknown, string, RegExp]>([
  [(team) => (team.plan = 'gold'), 'plan', /^expected .*"free".*"paid"$/],
  [(team) => (team.plan = undefined), 'plan', /^the field is required$/],
  [(team) => (team.members.secret.role = ''), 'members.*.role', /^role must be longer/],
  [(team) => (team.members['secret@a.b'].role = ''), 'members.*.role', /^role must be longer/],
  [(team) => (team.members.__secret__ = { role: 'x' }), 'members.*', /^the value cannot be stored$/],
])('an invalid value is named by its fields, and by no key of a record: %#', async (edit, path, message) => {
  const { call } = await startFiltered();
  action = edited(edit);
  expect((await call('GET', '/')).body).toEqual({
    statusCode: 400,
    error: 'Bad Request',
    message: expect.stringContaining(`${path}: `),
    issues: [{ path, message: expect.stringMatching(message) }],
  });
});

test.each([
  ['made with new', { controllers: [Routes] }, (app) => app.useGlobalFilters(new FirestoreExceptionFilter())],
  ['under @UseFilters', { controllers: [FilteredRoutes] }, undefined],
  [
    'as APP_FILTER',
    { controllers: [Routes], providers: [{ provide: APP_FILTER, useClass: FirestoreExceptionFilter }] },
    undefined,
  ],
])("works %s, and leaves others' errors to Nest", async (_, metadata, configure) => {
  const { call } = await start(metadata, { configure });
  action = () => teams().getOrFail('a');
  expect((await call('GET', '/')).status).toBe(404);
  action = () => Promise.reject(new ImATeapotException());
  expect((await call('GET', '/')).status).toBe(418);
});

test('a response that has begun is cut off, so that it cannot pass for complete', async () => {
  const { url } = await startFiltered();
  action = (response) => (response.write('id,name\n'), teams().get('corrupt'));
  await expect(fetch(url).then((response) => response.text())).rejects.toThrow(/terminated|fetch failed/);
});

describe('outside Express', () => {
  const answer = { statusCode: 404, error: 'Not Found', message: 'The document does not exist.' };
  beforeEach(() => Logger.overrideLogger(false));

  function caught(type: string, ...args: unknown[]) {
    const host = new ExecutionContextHost(args);
    host.setType(type);
    return new FirestoreExceptionFilter().catch(new NotFoundError('secret'), host);
  }

  test("it answers on Node's own response", async () => {
    const plain = createServer((request, response) => caught('http', request, response));
    await new Promise<void>((resolve) => plain.listen(0, '127.0.0.1', resolve));
    const response = await fetch(`http://127.0.0.1:${(plain.address() as AddressInfo).port}`);
    const received = [response.status, await response.json()];
    plain.close();
    expect(received).toEqual([404, answer]);
  });

  test('a microservice gets a failed observable', async () => {
    await expect(lastValueFrom(caught('rpc') as Observable<unknown>)).rejects.toEqual(answer);
  });

  test("a gateway's client gets an exception event", () => {
    const client = { emit: jest.fn() };
    caught('ws', client);
    expect(client.emit).toHaveBeenCalledWith('exception', answer);
  });

  test('GraphQL gets an HttpException', () => {
    expect(() => caught('graphql')).toThrow(new HttpException(answer, 404));
  });
});
