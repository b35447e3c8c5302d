import fc from 'fast-check';
import { FirestoreError } from '../../lib/errors';
import { FrameParser } from '../../lib/listen/webchannel/frame-parser';
import { readArrays } from '../../lib/listen/webchannel/payload';
import { frame } from './support/scripted-server';

function parse(bytes: Uint8Array, cuts: number[] = []) {
  const parser = new FrameParser();
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  const frames = ends.flatMap((end, i) => [...parser.push(bytes.subarray(ends[i - 1] ?? 0, end))]);
  parser.end();
  return frames;
}

function outcome(work: () => unknown) {
  try {
    return work();
  } catch (error) {
    expect(error).toBeInstanceOf(FirestoreError);
    return 'refused';
  }
}

const values = fc.array(fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 }), { maxLength: 4 });
const cuts = fc.array(fc.nat(), { maxLength: 12 });

test('lengths count UTF-16 code units, and frames abut', () => {
  const bytes = Buffer.from('12\n["é€😀😀😀"]7\n[1,\n2]\n');
  for (let cut = 0; cut <= bytes.length; cut++) expect(parse(bytes, [cut])).toEqual([['é€😀😀😀'], [1, 2]]);
  expect(parse(bytes, [...bytes.keys()])).toHaveLength(2);
});

test('a frame comes out as soon as it is whole, even if a broken one follows', () => {
  const frames = new FrameParser().push(Buffer.from('3\n[1]<html>'));
  expect(frames.next().value).toEqual([1]);
  expect(() => frames.next()).toThrow(FirestoreError);
});

test.each([
  ['<html>', 'does not start with its length'],
  ['-3\n[1]', 'does not start with its length'],
  ['1'.repeat(40), 'does not start with its length'],
  ['0\n', 'impossible length'],
  ['99999999999\n', 'impossible length'],
  ['6\nsecret', 'A WebChannel frame is not JSON.'],
  ['5\n[1]', 'cut short'],
  ['12', 'cut short'],
  [Buffer.from([0x33, 0x0a, 0x22, 0xff, 0x22]), 'not UTF-8'],
  [Buffer.from('😀').subarray(0, 2), 'not UTF-8'],
])('%j is refused: %s', (input, message) => {
  expect(() => parse(Buffer.from(input))).toThrow(message);
});

test('any frames survive any split', () => {
  fc.assert(
    fc.property(values, cuts, (sent, at) => {
      expect(JSON.stringify(parse(Buffer.from(sent.map(frame).join('')), at))).toBe(JSON.stringify(sent));
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('damaged bytes give a typed error or frames, and the same however they are split', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
    minLength: 1,
    maxLength: 3,
  });
  fc.assert(
    fc.property(values, damage, cuts, (sent, edits, at) => {
      const bytes = [...Buffer.from(sent.map(frame).join(''))];
      for (const [place, drop, insert] of edits) bytes.splice(place % (bytes.length + 1), drop, ...insert);
      expect(outcome(() => parse(Buffer.from(bytes), at))).toEqual(outcome(() => parse(Buffer.from(bytes))));
    }),
    { seed: 3, numRuns: 2000 },
  );
});

test('any JSON as a frame gives a typed error or numbered arrays', () => {
  const word = fc.constantFrom('c', 'close', 'noop', { error: null }, { error: {} }, { __sm__: { status: 1 } });
  const payload = fc.oneof(fc.jsonValue(), word, fc.array(fc.oneof(word, fc.jsonValue())));
  fc.assert(
    fc.property(fc.oneof(fc.jsonValue(), fc.array(fc.tuple(fc.nat(), payload))), (value) => {
      const ids = outcome(() => readArrays(value).map(({ id }) => id));
      if (ids !== 'refused') expect(ids).toEqual((value as unknown[][]).map(([id]) => id));
    }),
    { seed: 4, numRuns: 1000 },
  );
});
