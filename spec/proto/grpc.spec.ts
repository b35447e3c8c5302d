import { deflateSync } from 'node:zlib';
import { frameMessage, FrameReader } from '../../lib/proto/grpc-frames';
import { decodeGrpcMessage, encodeGrpcMessage, parseGrpcTimeout } from '../../lib/proto/grpc-headers';

function readerOf(bytes: Uint8Array, encoding?: string) {
  const reader = new FrameReader({ maxBytes: 1000, encoding });
  reader.push(bytes);
  return reader;
}
const failing = (status, text) => expect.objectContaining({ status, message: expect.stringContaining(text) });

describe('a frame', () => {
  test('is a flag, a length and the message', () => {
    expect(frameMessage(Buffer.from('hi')).toString('hex')).toBe('00000000026869');
  });

  test('may be as large as the limit, and is refused by its prefix alone above that', () => {
    expect(readerOf(frameMessage(Buffer.alloc(1000))).read()).toHaveLength(1000);
    const prefix = frameMessage(Buffer.alloc(1001)).subarray(0, 5);
    expect(() => readerOf(prefix).read()).toThrow(failing('RESOURCE_EXHAUSTED', '1001 bytes'));
  });

  test('is held to the limit once decompressed', () => {
    expect(readerOf(frameMessage(Buffer.alloc(1000), { gzip: true }), 'gzip').read()).toHaveLength(1000);
    const bomb = frameMessage(Buffer.alloc(500_000), { gzip: true });
    expect(() => readerOf(bomb, 'gzip').read()).toThrow(failing('RESOURCE_EXHAUSTED', 'decompressed'));
  });

  test('may be deflated', () => {
    const frame = frameMessage(deflateSync('hi')).fill(1, 0, 1);
    expect(String(readerOf(frame, 'deflate').read())).toBe('hi');
  });

  test.each([
    [undefined, '0100000000', 'INTERNAL', 'grpc-encoding'],
    ['snappy', '0100000000', 'UNIMPLEMENTED', '"snappy"'],
    ['gzip', '01000000020102', 'INTERNAL', 'not valid gzip'],
    ['gzip', '3c68746d6c', 'INTERNAL', 'not 60'],
  ])('under the encoding %s, %s is refused', (encoding, hex, status, text) => {
    expect(() => readerOf(Buffer.from(hex, 'hex'), encoding).read()).toThrow(failing(status, text));
  });

  test.each(['00', '0000000001'])('that ends after %s is cut short', (hex) => {
    const reader = readerOf(Buffer.from(hex, 'hex'));
    expect(reader.read()).toBeUndefined();
    expect(() => reader.end()).toThrow(failing('INTERNAL', 'within a message'));
  });
});

describe('headers', () => {
  test("a status's text travels as printable ASCII", () => {
    expect(encodeGrpcMessage(' 50% of "é"\r\n😀 ')).toBe('%2050%25 of "%C3%A9"%0D%0A%F0%9F%98%80%20');
    expect(decodeGrpcMessage('50%25 of "%c3%a9", 7% %zz')).toBe('50% of "é", 7% %zz');
    expect(decodeGrpcMessage(encodeGrpcMessage('cut \ud83d'))).toBe('cut \ufffd');
  });

  test('a time-out has a unit and at most eight digits', () => {
    expect(['2H', '2M', '2S', '2m', '2000u'].map(parseGrpcTimeout)).toEqual([7_200_000, 120_000, 2000, 2, 2]);
    expect(['', '2', '-2S', '123456789m', '2s'].map(parseGrpcTimeout)).toEqual(Array(5).fill(undefined));
  });
});
