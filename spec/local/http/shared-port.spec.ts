import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { startLocalFirestore } from 'kindling-odm/local';
import { queryTarget } from '../support/channel';
import { RawGrpc } from '../support/grpc';
import { ok, Rest, useServer } from '../support/rest';
import { DATABASE, ROOT, set } from '../support/wire';

const PREFACE = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';
const EMPTY_SETTINGS = '\0\0\0\x04\0\0\0\0\0';

async function dial(host: string) {
  const socket = connect({ host: '127.0.0.1', port: Number(host.split(':')[1]), noDelay: true });
  await once(socket, 'connect');
  return socket.on('error', () => {});
}

describe('one port', () => {
  const rest = useServer();

  /** Sends the first bytes one by one. The request between them gives the server time to read each alone. */
  async function trickle(bytes: string) {
    const socket = await dial(rest.server.host);
    for (const byte of bytes.slice(0, 6)) {
      socket.write(byte);
      await rest.commit();
    }
    socket.write(bytes.slice(6));
    return socket;
  }

  test('takes HTTP/1.1 that begins like HTTP/2 and arrives in pieces', async () => {
    const socket = await trickle(
      `PATCH /v1/${ROOT}/c/a HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: 2\r\n\r\n{}`,
    );
    expect(await text(socket)).toMatch(/^HTTP\/1.1 200/);
    expect(await rest.ids()).toEqual(['a']);
  });

  test('takes HTTP/2 that arrives in pieces', async () => {
    const socket = await trickle(PREFACE + EMPTY_SETTINGS);
    const [frame] = await once(socket, 'data');
    socket.destroy();
    expect(frame[3]).toBe(EMPTY_SETTINGS.charCodeAt(3));
  });

  test('goes on serving after connections that send junk or nothing', async () => {
    const starts = fc.constantFrom('', 'PR', 'PRI *', PREFACE, PREFACE + EMPTY_SETTINGS);
    await fc.assert(
      fc.asyncProperty(starts, fc.uint8Array({ maxLength: 60 }), async (start, junk) => {
        const socket = await dial(rest.server.host);
        socket.resume().end(Buffer.concat([Buffer.from(start), junk]));
        ok(await rest.commit());
        socket.destroy();
      }),
      { seed: 3, numRuns: Number(process.env.KINDLING_FUZZ_RUNS ?? 100) },
    );
    const grpc = new RawGrpc(rest.server.host);
    expect(await grpc.call('Commit', { database: DATABASE, writes: [set('c/a')] }).status()).toBe('OK');
    grpc.session.destroy();
    expect(await rest.ids()).toEqual(['a']);
  });
});

test('stop() closes every kind of connection, whatever is under way on it', async () => {
  const server = await startLocalFirestore();
  const [silent, undecided] = [await dial(server.host), await dial(server.host)];
  undecided.write('PR');
  const [idle, busy] = [new RawGrpc(server.host), new RawGrpc(server.host)];
  ok(await new Rest(() => server.host).batchGet(['c/a'], { newTransaction: { readWrite: {} } }));
  await busy
    .open('Listen')
    .send({ database: DATABASE, ...queryTarget(1) })
    .next();
  await busy.open('Write').send({ database: DATABASE }).next();
  busy.call('Commit', { database: DATABASE, writes: [set('c/a')] });
  await Promise.all([idle.settle(), busy.settle()]);

  const peers = [silent.resume(), undecided.resume(), idle.session, busy.session];
  const closed = peers.map((peer) => new Promise((resolve) => peer.on('close', resolve)));
  await server.stop();
  await Promise.all(closed);
  await expect(dial(server.host)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
});
