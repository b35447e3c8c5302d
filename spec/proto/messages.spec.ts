import { decodeMessage } from '../../lib/proto/decode';
import { encodeMessage } from '../../lib/proto/encode';
import { ProtoError } from '../../lib/proto/proto-error';

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const decode = (name, text) => decodeMessage(name, Buffer.from(text.replaceAll(' ', ''), 'hex'));
const roundTrip = (name, json) => decodeMessage<any>(name, encodeMessage(name, json));
const nested = (levels) => {
  let value: any = { nullValue: null };
  for (let i = 0; i < levels; i++) value = { mapValue: { fields: { a: value } } };
  return value;
};

describe('a message and its bytes', () => {
  it.each<[any, any, string]>([
    ['Value', { nullValue: null }, '5800'],
    ['Value', { booleanValue: false }, '0800'],
    ['Value', { integerValue: '0' }, '1000'],
    ['Value', { integerValue: '9007199254740993' }, '108180808080808010'],
    ['Value', { integerValue: '9223372036854775807' }, '10ffffffffffffffff7f'],
    ['Value', { integerValue: '-9223372036854775808' }, '1080808080808080808001'],
    ['Value', { doubleValue: -0 }, '190000000000000080'],
    ['Value', { doubleValue: '-Infinity' }, '19000000000000f0ff'],
    ['Value', { stringValue: '' }, '8a0100'],
    ['Value', { stringValue: '\ufeff😀' }, '8a0107efbbbff09f9880'],
    ['Value', { bytesValue: '+/8=' }, '920102fbff'],
    ['Value', { timestampValue: '1970-01-01T00:00:00Z' }, '5200'],
    ['Value', { timestampValue: '1969-12-31T23:59:59.000000001Z' }, '520d08ffffffffffffffffff011001'],
    ['Value', { geoPointValue: {} }, '4200'],
    ['Value', { geoPointValue: { latitude: -0 } }, '4209090000000000000080'],
    ['Value', { arrayValue: {} }, '4a00'],
    ['StructuredQuery', { limit: 0 }, '2a00'],
    ['Count', { upTo: '5' }, '0a020805'],
    ['Precondition', { exists: false }, '0800'],
    ['Write', { verify: 'a' }, '2a0161'],
    ['TargetChange', { targetChangeType: 'CURRENT', targetIds: [1, 300] }, '0803120301ac02'],
    ['TargetChange', { targetChangeType: 9 }, '0809'],
    ['ExecutionStats', { executionDuration: '1.000000002s' }, '1a0408011002'],
    ['Status', { code: 7, details: [{ '@type': 't', value: 'AQ==' }] }, '08071a060a0174120101'],
  ])('%s %j', (name, json, bytes) => {
    expect(hex(encodeMessage(name, json))).toBe(bytes);
    expect(decode(name, bytes)).toEqual(json);
  });

  it.each<[any, any]>([
    ['Value', { doubleValue: 'NaN' }],
    ['Value', { timestampValue: '0001-01-01T00:00:00.000450Z' }],
    ['Value', { timestampValue: '9999-12-31T23:59:59.999Z' }],
    ['ExecutionStats', { executionDuration: '-0.500s', debugStats: {} }],
    ['PlanSummary', { indexesUsed: [{ a: [null, 0, '', false, {}, []], b: { c: 1.5, d: null } }] }],
    ['Value', nested(40)],
  ])('round trip %#: %s', (name, json) => expect(roundTrip(name, json)).toEqual(json));

  it('keeps any text as a key of a map', () => {
    const text =
      '{"fields":{"__proto__":{"integerValue":"1"},"constructor":{"nullValue":null},"":{"stringValue":"x"}}}';
    const decoded = roundTrip('Document', JSON.parse(text));
    expect(JSON.stringify(decoded)).toBe(text);
    expect(Object.getPrototypeOf(decoded.fields)).toBe(Object.prototype);
  });
});

describe('decodeMessage', () => {
  it.each<[string, any, string, any]>([
    ['leaves out defaults that were sent', 'TargetChange', '0800 1200 2200', {}],
    ['skips unknown fields and groups', 'Cursor', '7801 7a0100 7b7801 7c 1001', { before: true }],
    ['reads numbers that are not packed', 'TargetChange', '1001 120102 1003', { targetIds: [1, 2, 3] }],
    ['keeps the last field of a oneof', 'Value', '0801 1005', { integerValue: '5' }],
    ['keeps the last of a scalar', 'Cursor', '1001 1000', {}],
    ['merges a message that comes twice', 'Write', '1a030a0161 1a030a0162', { updateMask: { fieldPaths: ['a', 'b'] } }],
    ['fills in a map entry', 'ListenRequest', '2200', { labels: { '': '' } }],
  ])('%s', (_, name, bytes, json) => expect(decode(name, bytes)).toEqual(json));

  it.each<[any, string, RegExp]>([
    ['Document', '1205', /at fields: the bytes end/],
    ['Document', '0801', /at name: expected wire type 2, found 0/],
    ['Document', '0a01ff', /at name: .*utf-8/i],
    ['Write', '0a02 0a02 6161', /at update: a field runs past/],
    ['Value', '5206 10ffffffff07', /at timestampValue: expected a time/],
    ['Value', '520a 08ffffffffffffffff7f', /at timestampValue: expected a time/],
    ['Value', '00', /illegal tag/],
  ])('refuses %s %s', (name, bytes, message) => {
    expect(() => decode(name, bytes)).toThrow(ProtoError);
    expect(() => decode(name, bytes)).toThrow(message);
  });

  it('refuses messages that nest too deep', () => {
    const wrap = (tag, inner) => Buffer.concat([Buffer.of(tag, (inner.length & 127) | 128, inner.length >> 7), inner]);
    let bytes = Buffer.alloc(0);
    for (let i = 0; i < 2000; i++) bytes = wrap(0x4a, wrap(0x0a, bytes));
    expect(() => decodeMessage('Value', bytes)).toThrow(/^Cannot decode Value at .{20,120}nested more than 200 deep/);
  });
});

describe('encodeMessage', () => {
  it('takes the other spellings that JSON allows', () => {
    const values = [{ nullValue: 'NULL_VALUE' }, { integerValue: 7 }, { doubleValue: '-0' }, { bytesValue: '-_8' }];
    expect(roundTrip('Cursor', { values, before: null, other: undefined })).toEqual({
      values: [{ nullValue: null }, { integerValue: '7' }, { doubleValue: -0 }, { bytesValue: '+/8=' }],
    });
  });

  it.each<[any, any, RegExp]>([
    ['Write', { update: { nmae: 'a' } }, /encode Write at update: there is no field "nmae"/],
    ['Value', { integerValue: '9223372036854775808' }, /64-bit/],
    ['Value', { integerValue: 2 ** 60 }, /64-bit/],
    ['Value', { integerValue: '' }, /64-bit/],
    ['Value', { doubleValue: 'many' }, /a number/],
    ['Value', { stringValue: '\ud83d' }, /well-formed/],
    ['Value', { bytesValue: 'a b' }, /base64/],
    ['Value', { timestampValue: '2030-02-30T00:00:00Z' }, /RFC 3339/],
    ['Value', { stringValue: '', booleanValue: true }, /oneof/],
    ['Value', nested(10_000), /nested more than/],
    ['Order', { direction: 'constructor' }, /one of DIRECTION_UNSPECIFIED/],
    ['Target', { targetId: 2 ** 31 }, /32-bit/],
    ['Cursor', { values: {} }, /a list/],
    ['Cursor', { values: [null] }, /an object/],
  ])('refuses bad JSON %#', (name, json, message) => {
    expect(() => encodeMessage(name, json)).toThrow(ProtoError);
    expect(() => encodeMessage(name, json)).toThrow(message);
  });
});
