import { decodeMessage } from '../../lib/proto/decode';
import { encodeMessage } from '../../lib/proto/encode';
import { FrameError, frameMessage, FrameReader } from '../../lib/proto/grpc-frames';
import { MESSAGES, type MessageName } from '../../lib/proto/messages';
import { ProtoError } from '../../lib/proto/proto-error';
import { seededRandom } from '../support/fault-proxy';

const RUNS = Number(process.env.PROTO_FUZZ_RUNS ?? 10_000);
const TIME = '2030-01-01T12:00:00.000450Z';

const values = [
  { nullValue: null },
  { integerValue: '-5' },
  { doubleValue: 1.5 },
  { timestampValue: TIME },
  { stringValue: 'é😀' },
  { bytesValue: 'AQID' },
  { geoPointValue: { latitude: 1, longitude: 2 } },
  { mapValue: { fields: { a: { booleanValue: true } } } },
];
const document = { name: 'a/b', fields: { list: { arrayValue: { values } } }, createTime: TIME, updateTime: TIME };
const filter = { fieldFilter: { field: { fieldPath: 'a' }, op: 'IN', value: values[1] } };
const SAMPLES: [MessageName, object][] = [
  ['DocumentEventData', { value: document, oldValue: document, updateMask: { fieldPaths: ['list'] } }],
  ['ListenResponse', { documentChange: { document, targetIds: [1, 300] } }],
  [
    'ListenResponse',
    { targetChange: { cause: { code: 7, details: [{ '@type': 't', value: 'AQ==' }] }, readTime: TIME } },
  ],
  ['CommitRequest', { writes: [{ update: document, updateTransforms: [{ fieldPath: 'n', increment: values[1] }] }] }],
  [
    'RunQueryRequest',
    { structuredQuery: { where: { compositeFilter: { op: 'OR', filters: [filter, filter] } }, limit: 3 } },
  ],
  ['ExecutionStats', { executionDuration: '1.500s', debugStats: { a: [1, 'b', null, { c: true }] } }],
];

function dice(seed: number) {
  const random = seededRandom(seed);
  const below = (count: number) => Math.floor(random() * count);
  const bytes = (length: number) => Buffer.from(Array.from({ length }, () => below(256)));
  /** Overwrites, inserts, removes or repeats a few bytes, one to three times. */
  const damage = (original: Uint8Array) => {
    let result = Buffer.from(original);
    for (let edits = 1 + below(3); edits > 0; edits--) {
      const at = below(result.length);
      const [inserted, removed] = [
        [bytes(1), 1],
        [Buffer.of(result[at] ^ (1 << below(8))), 1],
        [Buffer.alloc(below(12), 0xff), below(2)],
        [bytes(0), 1 + below(40)],
        [result.subarray(below(result.length)), 0],
      ][below(5)] as [Buffer, number];
      result = Buffer.concat([result.subarray(0, at), inserted, result.subarray(at + removed)]);
    }
    return result;
  };
  return { below, bytes, damage };
}

test('damaged bytes give a ProtoError, or JSON that survives another round trip', () => {
  const { below, bytes, damage } = dice(1);
  const names = Object.keys(MESSAGES).filter((name) => !/^Struct(Value)?$|^ListValue$/.test(name)) as MessageName[];
  const samples = SAMPLES.map(([name, json]) => [name, encodeMessage(name, json)] as const);
  const outcomes = { read: 0, refused: 0 };
  for (let run = 0; run < RUNS; run++) {
    const [sampleName, sample] = samples[below(samples.length)];
    const name = run % 4 === 0 ? names[below(names.length)] : sampleName;
    const input = run % 8 === 0 ? bytes(below(12)) : damage(sample);
    let json: unknown;
    try {
      json = decodeMessage(name, input);
    } catch (error) {
      // A TypeError from our own code would be wrapped too, so the cause is checked as well.
      if (!(error instanceof ProtoError) || /undefined|not a function|call stack/.test(error.message)) throw error;
      outcomes.refused++;
      continue;
    }
    outcomes.read++;
    expect(decodeMessage(name, encodeMessage(name, json))).toEqual(json);
  }
  expect(outcomes.read).toBeGreaterThan(RUNS / 50);
  expect(outcomes.refused).toBeGreaterThan(RUNS / 4);
  expect(Object.keys(Object.prototype)).toEqual([]);
}, 600_000);

describe("gRPC's framing", () => {
  const MAX_BYTES = 200;

  /** The messages that a reader gives for these chunks, then its error's status if it has one. */
  function outcomeOf(chunks: Uint8Array[]) {
    const reader = new FrameReader({ maxBytes: MAX_BYTES, encoding: 'gzip' });
    const results: string[] = [];
    try {
      for (const chunk of chunks) {
        reader.push(chunk);
        for (let message; (message = reader.read());) results.push(Buffer.from(message).toString('hex'));
      }
      reader.end();
    } catch (error) {
      if (!(error instanceof FrameError)) throw error;
      results.push(error.status);
    }
    return results;
  }

  test('gives the same messages however the bytes are divided, and only a FrameError for damaged ones', () => {
    const { below, bytes, damage } = dice(2);
    const divide = (whole: Buffer) => {
      const chunks: Buffer[] = [];
      for (let at = 0; at < whole.length;) chunks.push(whole.subarray(at, (at += below(1 + 2 ** below(8)))));
      return chunks;
    };
    const endings = new Set<string | undefined>();
    for (let run = 0; run < RUNS / 10; run++) {
      const messages = Array.from({ length: 1 + below(4) }, () => bytes(below(4) ? below(150) : 0));
      const stream = Buffer.concat(messages.map((message) => frameMessage(message, { gzip: below(4) === 0 })));
      expect(outcomeOf(divide(stream))).toEqual(messages.map((message) => message.toString('hex')));

      const damaged = damage(stream);
      const outcome = outcomeOf([damaged]);
      expect(outcomeOf(divide(damaged))).toEqual(outcome);
      expect(outcome.filter((hex) => hex.length > 2 * MAX_BYTES)).toEqual([]);
      endings.add(outcome.at(-1));
    }
    expect([endings.has('INTERNAL'), endings.has('RESOURCE_EXHAUSTED')]).toEqual([true, true]);
  }, 600_000);
});
