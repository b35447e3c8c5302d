import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { useServeCommand } from '../../cli/support/serve';
import { useFolder } from '../support/folder';
import { ok, refusal, type Rest } from '../support/rest';
import { field, range, set } from '../support/wire';

const KILLS = Number(process.env.KINDLING_KILLS ?? 25);
/** How much text each writer puts in a document. The largest batch takes several writes, and forces compactions. */
const TEXT_LENGTHS = [0, 10, 1000, 20_000, 300_000];
const PARTS = range(4);

const inFolder = useFolder();
const { serve, serveWith } = useServeCommand(inFolder);

/** A client whose batch number n sets all of its parts to n, and adds a receipt that no later batch touches. */
class Writer {
  /** The commit time of each batch that the server has acknowledged, or has shown after a restart. */
  readonly times: string[] = [];

  constructor(private readonly textLength: number) {}

  /** Writes until the server is gone. */
  async run(rest: Rest, onAcknowledged: () => void): Promise<void> {
    for (;;) {
      const n = this.times.length;
      const parts = PARTS.map((i) => set(`parts${this.textLength}/${i}`, { n, text: '.'.repeat(this.textLength) }));
      const answer = await rest.commit(...parts, set(`receipts${this.textLength}/${1e6 + n}`)).catch(() => undefined);
      if (!answer) return;
      this.times.push(ok(answer).commitTime);
      onAcknowledged();
    }
  }

  async check(rest: Rest): Promise<void> {
    const list = async (kind: string) => {
      const query = { from: [{ collectionId: kind + this.textLength }], select: { fields: [field('n')] } };
      return ok(await rest.query(query)).flatMap(({ document }) => document ?? []);
    };
    const receipts = (await list('receipts')).map(({ updateTime }) => updateTime);
    // The one batch that was under way may have been kept without an answer.
    if (receipts.length > this.times.length) this.times.push(receipts.at(-1));
    expect(receipts).toEqual(this.times);
    const last = { n: String(receipts.length - 1), createTime: receipts[0], updateTime: receipts.at(-1) };
    const parts = (await list('parts')).map(({ fields, createTime, updateTime }) => {
      return { n: fields.n.integerValue, createTime, updateTime };
    });
    expect(parts).toEqual(receipts.length === 0 ? [] : PARTS.map(() => last));
  }
}

test(
  `${KILLS} kills under concurrent batches lose nothing that was acknowledged, and tear no batch`,
  async () => {
    const writers = TEXT_LENGTHS.map((length) => new Writer(length));
    const moment = fc.record({ answers: fc.integer({ min: 1, max: 20 }), delayMs: fc.nat(25) });
    for (const { answers, delayMs } of fc.sample(moment, { seed: 17, numRuns: KILLS, unbiased: true })) {
      const { rest, end } = await serve('--data', 'data');
      for (const writer of writers) await writer.check(rest);
      let left = answers;
      const killLater = () => void (--left === 0 && sleep(delayMs).then(() => end('SIGKILL')));
      await Promise.all(writers.map((writer) => writer.run(rest, killLater)));
      expect(await end('SIGKILL')).toEqual([null, 'SIGKILL']);
    }
    const { rest } = await serve('--data', 'data');
    for (const writer of writers) await writer.check(rest);
    expect(writers.flatMap(({ times }) => times).length).toBeGreaterThan(KILLS * 5);
    const receipts = writers.flatMap(({ times }) => times).length;
    expect(statSync(inFolder('data/kindling.data')).size).toBeLessThan(5_000_000 + receipts * 400);
  },
  KILLS * 10_000,
);

(process.platform === 'win32' ? test.skip : test)('a commit that the system has no room for fails whole', async () => {
  const limited = await serveWith(['sh', '-c', 'ulimit -f 64 && exec "$@"', 'sh', process.execPath], '--data', 'data');
  await limited.rest.seed({ before: {} });
  const answer = await limited.rest.commit(set('c/small'), set('c/large', { text: '.'.repeat(100_000) }));
  expect(refusal(answer)).toContain('429 RESOURCE_EXHAUSTED: Nothing was stored');
  await limited.rest.seed({ after: {} });
  await limited.end('SIGKILL');
  expect(await (await serve('--data', 'data')).rest.ids()).toEqual(['after', 'before']);
});
