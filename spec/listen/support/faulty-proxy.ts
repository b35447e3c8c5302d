import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '../../support/fault-proxy';

/** A TCP proxy on loopback that splits all traffic, and now and then cuts it, delays it, swallows it or spoils a SID. */
export async function startFaultyProxy(upstreamHost: string, seed: number) {
  const random = seededRandom(seed);
  const faults = { cut: 0, delayed: 0, swallowed: 0, spoiled: 0 };
  const sockets = new Set<Socket>();

  async function relay(from: Socket, to: Socket) {
    for await (const received of from) {
      // The same length, so that silence is noticed in a fraction of a second and not in 45.
      let text = received.toString('latin1').replace(/,(\s*)30000(\s*\])/, ',$1  200$2');
      if (/TYPE=xmlhttp/.test(text) && random() < 0.35) {
        faults.spoiled++;
        text = text.replace(/([?&]SID=).../, '$1bad');
      }
      const roll = random();
      if (roll < 0.02) {
        faults.swallowed++;
        for await (const _ of from) void _;
        return;
      }
      if (roll < 0.1) {
        faults.cut++;
        await new Promise((resolve) => to.write(text.slice(0, random() * text.length), 'latin1', resolve));
        return;
      }
      for (let at = 0; at < text.length;) {
        const end = at + 1 + Math.floor(random() * text.length);
        to.write(text.slice(at, end), 'latin1');
        at = end;
        const delayed = random() < 0.03;
        faults.delayed += Number(delayed);
        await sleep(delayed ? 30 : 0);
      }
    }
  }

  const server = createServer({ noDelay: true }, (client) => {
    const { hostname, port } = new URL(`http://${upstreamHost}`);
    const upstream = connect({ host: hostname, port: Number(port), noDelay: true });
    const drop = () => [client, upstream].forEach((socket) => (socket.destroy(), sockets.delete(socket)));
    for (const socket of [client, upstream]) sockets.add(socket.on('error', drop));
    relay(client, upstream).then(drop, drop);
    relay(upstream, client).then(drop, drop);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));

  return {
    host: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    faults,
    stop() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
