import { INVALID, ok, refusal, useServer } from './support/rest';
import { double, fields, int, name, range, ROOT, set, value, vector } from './support/wire';

const rest = useServer();

describe('the document routes', () => {
  test('create, read, patch and delete', async () => {
    const created = ok(await rest.send('POST', '/c?documentId=a', { fields: fields({ x: 1, y: 2 }) }));
    const { createTime } = created;
    expect(created).toEqual({ name: name('c/a'), fields: fields({ x: 1, y: 2 }), createTime, updateTime: createTime });
    expect(await rest.fieldsOf('c/a?mask.fieldPaths=y&mask.fieldPaths=z')).toEqual(fields({ y: 2 }));
    const mask = 'updateMask.fieldPaths=x&updateMask.fieldPaths=z';
    const patched = ok(await rest.send('PATCH', `/c/a?${mask}`, { fields: fields({ z: 3 }) }));
    expect(patched).toMatchObject({ createTime, updateTime: expect.not.stringContaining(createTime) });
    expect(patched.fields).toEqual(fields({ y: 2, z: 3 }));
    expect(ok(await rest.send('DELETE', `/c/a?currentDocument.updateTime=${patched.updateTime}`))).toEqual({});
    expect(refusal(await rest.get('c/a'))).toBe(`404 NOT_FOUND: Document "${name('c/a')}" not found.`);
  });

  test('make up an id, and honour preconditions', async () => {
    expect(ok(await rest.send('POST', '/c', {})).name).toMatch(/\/c\/[A-Za-z0-9]{20}$/);
    await rest.seed({ a: {} });
    expect((await rest.send('POST', '/c?documentId=a', {})).status).toBe(409);
    expect((await rest.send('PATCH', '/c/b?currentDocument.exists=true', {})).status).toBe(404);
    expect((await rest.send('DELETE', '/c/b?currentDocument.exists=true')).status).toBe(404);
  });

  test('decode ids in the URL, and take those in a body literally', async () => {
    await rest.seed({ 'a%2Fb': { x: 1 }, 'é #?:+😀': { x: 2 } });
    expect(await rest.fieldsOf('c/a%252Fb')).toEqual(fields({ x: 1 }));
    expect(await rest.fieldsOf(`c/${encodeURIComponent('é #?:+😀')}`)).toEqual(fields({ x: 2 }));
    expect(refusal(await rest.get('c/a%2Fb'))).toContain('contains "/"');
    expect(refusal(await rest.get('c/%E0%A4'))).toContain('not percent-encoded UTF-8');
  });

  test('keep projects and databases apart, and the emulator route empties one', async () => {
    const others = ['projects/other/databases/(default)', 'projects/demo/databases/named'];
    await rest.seed({ a: {} });
    for (const database of others) {
      expect((await rest.send('GET', `//v1/${database}/documents/c/a`)).status).toBe(404);
      ok(await rest.send('PATCH', `//v1/${database}/documents/c/a`, {}));
    }
    expect(refusal(await rest.send('POST', `//v1/${others[0]}/documents:commit`, { writes: [set('c/a')] }))).toContain(
      `${INVALID}The request was for database '${others[0]}'`,
    );
    expect(ok(await rest.send('DELETE', `//emulator/v1/${ROOT}`))).toEqual({});
    expect(await rest.ids()).toEqual([]);
    expect((await rest.send('GET', `//v1/${others[1]}/documents/c/a`)).status).toBe(200);
  });
});

describe('values', () => {
  const stored = async (wire) => {
    ok(await rest.commit({ update: { name: name('c/a'), fields: { v: wire } } }));
    return (await rest.fieldsOf('c/a')).v;
  };
  const time = (timestampValue) => ({ timestampValue });

  test.each([
    [{ nullValue: 'NULL_VALUE' }, { nullValue: null }],
    [{ nullValue: 0 }, { nullValue: null }],
    [{ integerValue: 7 }, int(7)],
    [{ integer_value: '-9223372036854775808' }, int('-9223372036854775808')],
    [{ doubleValue: '1.5' }, double(1.5)],
    [{ doubleValue: '-0' }, double(0)],
    [double(NaN), double(NaN)],
    [double(-Infinity), double(-Infinity)],
    [time('2030-01-01T01:00:00.123456789+01:00'), time('2030-01-01T00:00:00.123456Z')],
    [time('2030-01-01T00:00:00.1Z'), time('2030-01-01T00:00:00.100Z')],
    [time('0001-01-01T00:00:00.000Z'), time('0001-01-01T00:00:00Z')],
    [{ bytesValue: '-_8' }, { bytesValue: '+/8=' }],
    [{ geoPointValue: { latitude: 0, longitude: 5 } }, { geoPointValue: { longitude: 5 } }],
    [{ arrayValue: { values: [] } }, { arrayValue: {} }],
    [{ mapValue: { fields: {} } }, { mapValue: {} }],
    [value([{ list: [1] }]), value([{ list: [1] }])],
    [vector(1, 2.5), vector(1, 2.5)],
  ])('%j reads back as %j', async (sent, read) => {
    expect(await stored(sent)).toEqual(read);
  });

  test('a reference may point into another project', async () => {
    const foreign = { referenceValue: 'projects/p/databases/d/documents/a/b' };
    expect(await stored(foreign)).toEqual(foreign);
  });

  test.each([
    ['an integer beyond 64 bits', int('9223372036854775808'), 'TYPE_INT64'],
    ['a fraction as an integer', { integerValue: 1.5 }, 'TYPE_INT64'],
    ['a number as a string', { stringValue: 1 }, 'TYPE_STRING'],
    ['30 February', time('2030-02-30T00:00:00Z'), 'Timestamp'],
    ['bad base64', { bytesValue: '!!' }, 'TYPE_BYTES'],
    ['a latitude of 91', { geoPointValue: { latitude: 91 } }, "latitude '91' outside permitted range"],
    ['a reference to a collection', { referenceValue: name('c') }, 'lacks "/"'],
    ['an array in an array', value([[1]]), 'Nested arrays are not allowed'],
    ['an empty vector', vector(), 'zero length vector'],
    ['a long vector', vector(...range(2049)), 'at most 2048 dimensions'],
    ['NaN in a vector', vector(NaN), 'NaN'],
    ['a reserved name', value({ __x__: 1 }), 'field name __x__ is reserved'],
    ['a __type__ of its own', value({ __type__: 'mine' }), 'field name __type__ is reserved'],
    ['an empty name', value({ '': 1 }), 'The property.name is the empty string.'],
    ['no type', {}, 'type unset'],
    ['two types', { stringValue: '', booleanValue: true }, 'oneof'],
    ['an unknown member', { colorValue: 'red' }, 'Unknown name "colorValue"'],
  ])('%s is refused', async (_case, v, reason) => {
    const answer = refusal(await rest.commit({ update: { name: name('c/a'), fields: { v } } }));
    expect(answer).toContain(INVALID);
    expect(answer).toContain(reason);
  });

  test('an empty document has no fields, and the order of keys changes between reads', async () => {
    await rest.seed({ empty: {}, a: { x: 1, y: 2 } });
    expect(Object.keys(ok(await rest.get('c/empty')))).toEqual(['name', 'createTime', 'updateTime']);
    const [first, second] = [await rest.fieldsOf('c/a'), await rest.fieldsOf('c/a')];
    expect(first).toEqual(second);
    expect(Object.keys(first)).not.toEqual(Object.keys(second));
  });

  test('keys are literal, and paths quote them', async () => {
    await rest.seed({ a: { 'a.b': 1, 'max-x': 2, constructor: 3 } });
    expect(await rest.fieldsOf('c/a?mask.fieldPaths=`a.b`&mask.fieldPaths=toString')).toEqual(fields({ 'a.b': 1 }));
    expect(await rest.fieldsOf('c/a?mask.fieldPaths=a.b')).toBeUndefined();
    expect(refusal(await rest.get('c/a?mask.fieldPaths=max-x'))).toContain(
      `${INVALID}Invalid property path "max-x". Unquoted property paths must match regex`,
    );
  });
});

describe('limits', () => {
  const write = async (path: string, data = {}, more = {}) => refusal(await rest.commit(set(path, data, more)));
  const ACCEPTED = '200 without an error';

  test('on the size of a document and of a value', async () => {
    // The name takes 20 bytes, the document 32, and each key and string one more than its text.
    const sized = (bytes: number) => ({ a: 'x'.repeat(600_000), b: 'x'.repeat(bytes - 600_058) });
    expect(await write('c/a', sized(1_048_576))).toBe(ACCEPTED);
    expect(await write('c/a', sized(1_048_577))).toBe(
      `${INVALID}Document '${name('c/a')}' cannot be written because its size (1,048,577 bytes) ` +
        'exceeds the maximum allowed size of 1,048,576 bytes.',
    );
    expect(await write('c/a', { c: [] }, { updateMask: { fieldPaths: ['c'] } })).toContain('(1,048,579 bytes)');
    expect(await write('c/b', { v: 'x'.repeat(1_048_487) })).toBe(ACCEPTED);
    expect(await write('c/b', { v: 'é'.repeat(524_244) })).toBe(
      `${INVALID}The value of property "v" is longer than 1048487 bytes.`,
    );
  });

  test('on nesting', async () => {
    const nest = (levels: number, innermost: unknown) => range(levels).reduce((inner) => ({ m: inner }), innermost);
    const TOO_DEEP = `${INVALID}Property m contains an invalid nested entity.`;
    for (const [levels, innermost, outcome] of [
      [20, 1, ACCEPTED],
      [20, vector(1), ACCEPTED],
      [19, [1], ACCEPTED],
      [21, 1, TOO_DEEP],
      [20, [], TOO_DEEP],
      [20, {}, TOO_DEEP],
    ] as const) {
      expect(await write('c/a', { m: nest(levels, innermost) })).toBe(outcome);
    }
    const transformed = (levels: number, transform: object) =>
      write('c/a', {}, { updateTransforms: [{ fieldPath: `${'m.'.repeat(levels)}m`, ...transform }] });
    expect(await transformed(20, { increment: int(1) })).toBe(ACCEPTED);
    expect(await transformed(21, { increment: int(1) })).toBe(TOO_DEEP);
    expect(await transformed(19, { appendMissingElements: { values: [int(1)] } })).toBe(ACCEPTED);
    expect(await transformed(20, { appendMissingElements: {} })).toBe(TOO_DEEP);
  });

  test('on ids', async () => {
    expect(await write(`c/${'x'.repeat(1500)}`)).toBe(ACCEPTED);
    expect(await write('c/__id7__')).toBe(ACCEPTED);
    for (const twin of ['__id07__', '__id-0__']) expect(await write(`c/${twin}`)).toContain('it is reserved');
    expect(await write(`c/${'x'.repeat(1501)}`)).toContain('longer than 1500 bytes');
    expect(await write('c/__x__')).toBe(`${INVALID}Resource id "__x__" is invalid because it is reserved.`);
    expect(await write('__x__/a')).toBe(`${INVALID}Collection id "__x__" is invalid because it is reserved.`);
    for (const path of ['c/.', 'c/..', 'c//a/b', 'c', Array(101).fill('c/a').join('/')]) {
      expect(await write(path)).toContain(INVALID);
    }
  });

  test('on field names and paths', async () => {
    const masked = (length: number) => ({ updateMask: { fieldPaths: ['x'.repeat(length)] } });
    expect(await write('c/a', { ['x'.repeat(1500)]: 1 })).toBe(ACCEPTED);
    expect(await write('c/a', { ['x'.repeat(1501)]: 1 })).toContain('longer than 1500 bytes');
    expect(await write('c/a', {}, masked(1499))).toBe(ACCEPTED);
    expect(await write('c/a', {}, masked(1500))).toContain(INVALID);
  });

  test('on the path to a field inside maps', async () => {
    const inner = (length: number) => ({ ['é'.repeat(375)]: { ['x'.repeat(length)]: 1 } });
    expect(await write('c/a', inner(749))).toBe(ACCEPTED);
    expect(await write('c/a', inner(750))).toBe(`${INVALID}property path is longer than 1500 bytes.`);
    expect(await write('c/a', { list: [inner(700)] })).toBe(ACCEPTED);
    expect(await write('c/a', { list: [inner(750)] })).toContain(INVALID);
  });

  test('a refusal does not send a huge name back', async () => {
    expect(await write('c/a', { [`__${'x'.repeat(1_000_000)}__`]: 1 })).toMatch(/^.{1,500} is reserved$/);
  });

  test('on transforms and index entries, but not on the number of writes', async () => {
    const increments = (count: number) => ({
      updateTransforms: range(count).map((i) => ({ fieldPath: `f${i}`, increment: int(1) })),
    });
    expect(await write('c/a', {}, increments(500))).toBe(ACCEPTED);
    expect(await write('c/a', {}, increments(501))).toContain('more than 500 field transforms');
    expect(await write('c/a', { list: range(19_000) })).toBe(ACCEPTED);
    expect(await write('c/a', { list: Array(20_000).fill(1) })).toBe(ACCEPTED);
    expect(await write('c/a', { list: range(20_000) })).toContain(`${INVALID}too many index entries`);
    expect(ok(await rest.commit(...range(501).map((i) => set(`c/${i}`)))).writeResults).toHaveLength(501);
  });
});
