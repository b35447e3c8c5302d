import fc from 'fast-check';
import { FirestoreError } from '../../lib/errors';
import { ElementSplitter } from '../../lib/rest/element-splitter';

const TIME = '2030-01-01T00:00:00Z';

function split(bytes: Buffer, cuts: number[] = []) {
  const elements: unknown[] = [];
  const splitter = new ElementSplitter((element, json) => {
    expect(JSON.parse(json)).toEqual(element);
    elements.push(element);
  });
  const ends = [...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  ends.forEach((end, i) => splitter.write(bytes.subarray(ends[i - 1] ?? 0, end)));
  splitter.end();
  return elements;
}

const awkward = fc.string({
  unit: fc.constantFrom('"', '\\', '{', '}', '[', ']', ',', '\n', 'é', '😀', 'a', `"readTime":"${TIME}"}`),
});
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    awkward,
    fc.constantFrom(null, 1, true, { readTime: TIME }),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(awkward, tie('value'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));
const element = fc.oneof(
  value.map((document) => ({ document, readTime: TIME })),
  value.map((document) => ({ readTime: TIME, document })),
  value.map((error) => ({ error })),
  fc.constant({}),
);
const answer = fc
  .tuple(fc.array(element, { maxLength: 6 }), fc.constantFrom(0, 2), fc.constantFrom(',', '\n,\r\n', ' ,\t'))
  .map(([all, indent, comma]) => `[${all.map((one) => JSON.stringify(one, null, indent)).join(comma)}\n]\n`);
const cuts = fc.array(fc.nat(), { maxLength: 12 });

describe('ElementSplitter', () => {
  it('gives what JSON.parse gives, however the bytes are split', () => {
    fc.assert(
      fc.property(answer, cuts, (text, at) => void expect(split(Buffer.from(text), at)).toEqual(JSON.parse(text))),
      { seed: 1, numRuns: 600 },
    );
  });

  it('gives the same byte by byte', () => {
    fc.assert(
      fc.property(answer, (text) => {
        const bytes = Buffer.from(text);
        expect(split(bytes, [...bytes.keys()])).toEqual(JSON.parse(text));
      }),
      { seed: 2, numRuns: 100 },
    );
  });

  it('gives the right result or a typed error for damaged answers', () => {
    const noise = fc.oneof(fc.uint8Array({ maxLength: 3 }), awkward).map((part) => Buffer.from(part as string));
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(4), noise), { minLength: 1, maxLength: 3 });
    const outcomes = { read: 0, refused: 0 };
    fc.assert(
      fc.property(answer, edits, cuts, (text, changes, at) => {
        let bytes = Buffer.from(text);
        for (const [place, removed, added] of changes) {
          const start = place % (bytes.length + 1);
          bytes = Buffer.concat([bytes.subarray(0, start), added, bytes.subarray(start + removed)]);
        }
        const expected = arrayOfObjects(bytes.toString());
        outcomes[expected ? 'read' : 'refused']++;
        if (expected) expect(split(bytes, at)).toEqual(expected);
        else expect(() => split(bytes, at)).toThrow(FirestoreError);
      }),
      { seed: 3, numRuns: 2000 },
    );
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(50);
  });

  it('refuses every answer that stops short', () => {
    const bytes = Buffer.from(JSON.stringify([{ document: { a: 'é\\' }, readTime: TIME }, { readTime: TIME }]));
    for (const length of bytes.keys()) expect(() => split(bytes.subarray(0, length))).toThrow(/cut off/);
  });

  it.each(['<html>', '{"error":{}}', '[1]', '[{},]', '[,{}]', '[{}{}]', '[]x', '[][]', '[{]}]'])(
    'refuses %s',
    (text) => {
      expect(() => split(Buffer.from(text))).toThrow(/cannot be read/);
    },
  );

  it('hands an element over as soon as it is whole', () => {
    const seen = jest.fn();
    new ElementSplitter(seen).write(Buffer.from('[{"transaction":"dA=="}'));
    expect(seen).toHaveBeenCalledWith({ transaction: 'dA==' }, '{"transaction":"dA=="}');
  });

  it('parses no text more than twice when its guesses mislead', () => {
    const misleading = [...Array(2000).fill({ a: 1 }), ...Array(2000).fill({ a: { readTime: TIME }, b: 1 })];
    const bytes = Buffer.from(JSON.stringify(misleading));
    const parse = jest.spyOn(JSON, 'parse');
    let count = 0;
    new ElementSplitter(() => count++).write(bytes);
    const parsed = parse.mock.calls.reduce((sum, [text]) => sum + text.length, 0);
    parse.mockRestore();
    expect(count).toBe(4000);
    expect(parsed).toBeLessThan(2 * bytes.length);
  });

  it('gives up on an element that never ends', () => {
    const splitter = new ElementSplitter(() => undefined);
    splitter.write(Buffer.from('[{"a":"'));
    const megabyte = Buffer.alloc(1 << 20, 'a');
    expect(() => {
      for (let i = 0; i < 100; i++) splitter.write(megabyte);
    }).toThrow(/larger than any document/);
  });
});

function arrayOfObjects(text: string) {
  try {
    const parsed = JSON.parse(text);
    const isObject = (one) => typeof one === 'object' && one !== null && !Array.isArray(one);
    return Array.isArray(parsed) && parsed.every(isObject) ? parsed : undefined;
  } catch {
    return undefined;
  }
}
