import { verdict } from './support';

/** Each line is a condition. */
function facts(name: string, { holds = '', isFalse = '', fails = '' }) {
  const rows = (text: string, expected: boolean | 'error') =>
    text.split('\n').flatMap((line) => (line.trim() ? [[line.trim(), expected] as const] : []));
  test(name, () => {
    const expected = [...rows(holds, true), ...rows(isFalse, false), ...rows(fails, 'error')];
    expect(expected.map(([condition]) => [condition, verdict(condition)])).toEqual(expected);
  });
}
const raw = String.raw;

facts('literals', {
  holds: raw`
    4. == 4.0 && 4. is float
    .25 == 0.25
    "it's" == 'it\'s' && '"' == "\""
    '\n\r\t\b\f\\'.toUtf8().toHexString() == '0A0D09080C5C'
    '\x41\u00e9\101' == 'AéA'
    b'\xff\001é'.toHexString() == 'FF01C3A9'
    [7, 8,] == [7, 8] && int(7,) == 7
    {'k': 1, "l": [2],}.l[0] == 2
    {'in': 1, 'match': 2, 'null': 3}.in + {'match': 2}.match + {'null': 3}.null == 6`,
  fails: `{7: 'x'} == {}`,
});

facts('path literals', {
  holds: raw`
    string(/a-b._~&'*+:@/9/(default)) == "/a-b._~&'*+:@/9/(default)"
    (/caf%C3%A9/x)[0] == 'café'
    /a/$('b')/$(7)/$(true) == path('/a/b/7/true')
    (/a/$('b/c'))[1] == 'b/c'
    /a/$(path('b/c'))/d == /a/b/c/d`,
  fails: `/a/$([1]) is path`,
});

facts('precedence and grouping', {
  holds: `
    -[3][0] == -3 && !{'a': false}.a
    2 + 3 * 4 == 14 && 20 - 6 / 2 % 2 == 19
    10 - 3 - 2 == 5 && 24 / 4 / 2 == 3
    1 + 1 < 3 in [true]
    1 in [1] is bool
    true == 1 is int
    true == 2 > 1
    true || false && false
    (false || true ? 1 : 2) == 1
    (false ? 1 : true ? 2 : 3) == 2`,
});

facts('errors spread, and a deciding side absorbs them', {
  holds: `
    {}.x || true
    true || {}.x
    7 || true
    true ? true : {}.x
    false ? {}.x : true`,
  isFalse: `
    {}.x && false
    false && {}.x
    'x' && false`,
  fails: `
    {}.x || false
    true && {}.x
    !{}.x
    [{}.x].size() == 1
    !0
    'x' && true
    false || null
    'x' ? true : true
    null.x == 1
    [1][1] == 1
    'x'
    missing == 1
    missing()
    math.missing(1) == 1
    'x'.missing()
    'x'.size(1) == 1
    'x'.constructor() == 1
    toString() == 1`,
});

facts('is', {
  holds: `
    false is bool && 3 is int && 3.5 is float && 3 is number && 3.5 is number
    '' is string && b'' is bytes && [] is list && {} is map && /a is path
    timestamp.value(0) is timestamp && duration.value(2, 'h') is duration && latlng.value(3, 4) is latlng
    {}.diff({}) is map_diff`,
  isFalse: `
    3 is float
    3.0 is int
    null is map
    [3].toSet() is set
    [3].toSet() is list
    3 is constraint
    [3.0] is vector`,
});

facts('numbers', {
  holds: `
    9223372036854775806 + 1 == 9223372036854775807
    9007199254740993 != 9007199254740992
    -9223372036854775808 < 0
    9 / 2 == 4 && -9 / 2 == -4 && -9 % 4 == -1 && 9 % -4 == 1
    9 / 2.0 == 4.5 && (2 * 2.0) is float && 5.5 % 2 == 1.5
    3.0 / 0 > 9223372036854775807 && math.isNaN(0.0 / 0)
    3 == 3.0 && 3 < 3.5 && 3.0 >= 3`,
  isFalse: `
    0.0 / 0 == 0.0 / 0
    0.0 / 0 <= 1
    0.0 / 0 >= 1`,
  fails: `
    9223372036854775807 + 1 > 0
    -9223372036854775808 - 1 < 0
    4611686018427387904 * 2 > 0
    -(-9223372036854775808) > 0
    3 / 0 == 0
    3 % 0 == 0
    3 + '3' == 6
    -true`,
});

facts('equality and order', {
  holds: `
    3 != '3' && null != false && [] != {}
    {'a': 1, 'b': [2]} == {'b': [2], 'a': 1}
    ['a,b'] != ['a', 'b'] && ['1'] != [1]
    3.0 in [3].toSet() && [3, 3.0].toSet().size() == 1
    {'n': 3}.diff({'n': 3.0}).unchangedKeys() == ['n'].toSet()
    'Z' < 'a' && b'a' < b'b' && timestamp.value(1) < timestamp.value(2)
    duration.value(59, 's') < duration.value(1, 'm')`,
  isFalse: `
    [3] == [3.0]
    {'n': 3} == {'n': 3.0}
    3.0 in [3]
    [3].hasAny([3.0])
    [3].toSet() == [3]`,
  fails: `
    3 < '4'
    false < true
    null <= null
    [1] < [2]
    /a < /b
    latlng.value(1, 1) < latlng.value(2, 2)`,
});

facts('ranges', {
  holds: `
    'kindle'[1:4] == 'ind' && 'kindle'[0:6] == 'kindle' && 'kindle'[3:3] == ''
    [5, 6, 7][1:3] == [6, 7] && [5, 6, 7][2:2] == []
    (/a/b/c)[1:3] == /b/c`,
  fails: `
    'kindle'[0:0] == ''
    'kindle'[6:6] == ''
    'kindle'[0:7] == ''
    [5, 6, 7][2:1] == []
    [5, 6, 7][-1:2] == []
    [5, 6, 7][0:1.0] == []`,
});

facts('strings', {
  holds: raw`
    'fire' + 'wood' == 'firewood' && 'fire'[3] == 'e'
    'é'.size() == 1 && '😀'.size() == 2 && '😀'.toUtf8().size() == 4
    'ÉtÉ X'.lower() == 'ÉtÉ x' && 'été'.upper() == 'éTé'
    ' \t ash\n'.trim() == 'ash' && '\u00a0x'.trim().size() == 2
    'ann@example.com'.matches('[a-z]+@example\\.com') && 'ASH'.matches('(?i)ash') && 'é'.matches('\\p{L}')
    'ab'.matches('a|ab')
    'a1b22c'.split('[0-9]+') == ['a', 'b', 'c'] && ',a,,b,,'.split(',') == ['', 'a', '', 'b']
    ''.split(',') == [''] && 'ab'.split('') == ['', 'a', 'b']
    'a-b-c'.replace('-', '+') == 'a+b+c' && 'ann lee'.replace('(\\w+) (\\w+)', '$2, $1') == 'lee, ann'
    'x'.replace('(x)', '$10\\$') == 'x0$'`,
  isFalse: raw`
    'firewood'.matches('fire')
    'a\n'.matches('a$')
    '${'a'.repeat(200)}!'.matches('(a+)+')`,
  fails: `
    'fire'[4] == ''
    'fire'[-1] == 'e'
    'a'.matches('(' + '')
    'a'.matches(1)
    'a'.replace('a', '$1') == ''
    'i' in 'fire'`,
});

facts('lists', {
  holds: `
    [5, 6][1] == 6 && 6 in [5, 6] && [5, 6].size() == 2
    [5, 6].hasAll([6]) && [5].hasAll([]) && [5, 6].hasAny([6, 9]) && [5, 5].hasOnly([5, 9])
    [5].concat([6]) == [5, 6] && [5, 6, 5].removeAll([5]) == [6]
    ['a', 2, null].join('-') == 'a-2-null'
    [6, 5, 6].toSet() == [5, 6].toSet()`,
  isFalse: `
    [5].hasAll([5, 6])
    [5].hasAny([])
    [5, 6].hasOnly([5])`,
  fails: `
    [5] + [6] == [5, 6]
    [5].hasAll([5].toSet())
    [5].hasAny(5)
    [5]['0'] == 5`,
});

facts('maps', {
  holds: `
    {'k': 1}.k == 1 && {'k': 1}['k'] == 1 && 'k' in {'k': null} && {'k': 1}.size() == 1
    {'z': 1, 'a': 2}.keys() == ['a', 'z'] && {'z': 1, 'a': 2, '5': 3, 'z': 4}.values() == [4, 2, 3]
    {'k': 1}.get('k', 9) == 1 && {}.get('k', 9) == 9 && {'k': null}.get('k', 9) == null
    {'a': {'b': 1}}.get(['a', 'b'], 9) == 1 && {'a': 1}.get(['a', 'b'], 9) == 9
    {'new': 1, 'same': 1}.diff({'old': 1, 'same': 1}).addedKeys() == ['new'].toSet()
    {'new': 1, 'same': 1}.diff({'old': 1, 'same': 1}).removedKeys() == ['old'].toSet()
    {'k': 1, 'same': [1]}.diff({'k': 2, 'same': [1]}).changedKeys() == ['k'].toSet()
    {'k': 1, 'same': [1]}.diff({'k': 2, 'same': [1]}).unchangedKeys() == ['same'].toSet()
    {'new': 1, 'k': 1, 's': 0}.diff({'old': 1, 'k': 2, 's': 0}).affectedKeys() == ['new', 'old', 'k'].toSet()
    {'__proto__': 1}.keys() == ['__proto__']`,
  isFalse: `'constructor' in {}`,
  fails: `
    {'k': 1}.other == null
    {'k': 1}[0] == 1
    1 in {'k': 1}
    {}.get('k') == null
    {}.diff(null).addedKeys().size() == 0`,
});

facts('sets', {
  holds: `
    5 in [5].toSet() && [5, 5].toSet().size() == 1
    [5, 6].toSet().hasAll([5]) && [5, 6].toSet().hasAll([5].toSet())
    [5].toSet().hasAny([5, 9]) && [5].toSet().hasOnly([5, 9].toSet())
    [5].toSet().union([6].toSet()) == [5, 6].toSet()
    [5, 6].toSet().intersection([6, 7].toSet()) == [6].toSet()
    [5, 6].toSet().difference([6, 7].toSet()) == [5].toSet()`,
  isFalse: `[5, 6].toSet().hasOnly([5])`,
  fails: `
    [5].toSet().union([6]).size() == 2
    [5].toSet().toSet().size() == 1
    [5].toSet()[0] == 5`,
});

facts('bytes and hashing', {
  holds: raw`
    b'\xfb\xff'.size() == 2 && b'\xfb\xff'.toBase64() == '-_8=' && b'\xfb\xff'.toHexString() == 'FBFF'
    hashing.md5('').toHexString() == 'D41D8CD98F00B204E9800998ECF8427E'
    hashing.sha256(b'').toHexString()[0:16] == 'E3B0C44298FC1C14'
    hashing.crc32('123456789').toHexString() == '2639F4CB'
    hashing.crc32c(b'123456789').toHexString() == '839206E3'`,
  fails: `hashing.md5(1) is bytes`,
});

const leapDay = 'timestamp.value(1709212455678)';
facts('timestamps and durations', {
  holds: `
    [${leapDay}.year(), ${leapDay}.month(), ${leapDay}.day()] == [2024, 2, 29]
    [${leapDay}.hours(), ${leapDay}.minutes(), ${leapDay}.seconds(), ${leapDay}.nanos()] == [13, 14, 15, 678000000]
    ${leapDay}.dayOfWeek() == 4 && timestamp.date(2024, 3, 3).dayOfWeek() == 7 && ${leapDay}.dayOfYear() == 60
    ${leapDay}.toMillis() == 1709212455678 && ${leapDay}.date() == timestamp.date(2024, 2, 29)
    ${leapDay}.time() == duration.time(13, 14, 15, 678000000)
    timestamp.value(-1).year() == 1969 && timestamp.value(-1).nanos() == 999000000 && timestamp.date(1, 1, 1).year() == 1
    timestamp.date(2024, 2, 28) + duration.value(2, 'd') == timestamp.date(2024, 3, 1)
    duration.value(1, 'w') + timestamp.date(2024, 1, 1) - duration.value(24, 'h') == timestamp.date(2024, 1, 7)
    timestamp.value(5) - timestamp.value(8) == duration.value(-3, 'ms')
    duration.value(2, 'm') - duration.value(30, 's') + duration.value(5, 'ns') == duration.time(0, 1, 30, 5)
    duration.time(2, 0, 1, 9).seconds() == 7201 && duration.time(2, 0, 1, 9).nanos() == 9
    duration.abs(duration.value(-2, 'h')) == duration.value(2, 'h')`,
  fails: `
    timestamp.date(2023, 2, 29) is timestamp
    timestamp.date(2023, 0, 1) is timestamp
    timestamp.date(9999, 12, 31) + duration.value(1, 'd') is timestamp
    timestamp.value(0) + timestamp.value(0) is timestamp
    timestamp.value(0) + 1 is timestamp
    duration.value(1, 'y') is duration
    duration.value(1.5, 'h') is duration`,
});

facts('points', {
  holds: `
    latlng.value(48.5, -2).latitude() == 48.5 && latlng.value(48.5, -2).longitude() == -2.0
    math.round(latlng.value(0, 0).distance(latlng.value(0, 90))) == 10007558`,
  fails: `
    latlng.value(90.1, 0) is latlng
    latlng.value(0, -181) is latlng`,
});

facts('math', {
  holds: `
    [math.abs(-3), math.abs(-3.5)] == [3, 3.5]
    math.abs(-9223372036854775808) == -9223372036854775808
    [math.ceil(2.1), math.floor(-2.1), math.floor(2)] == [3.0, -3.0, 2.0]
    [math.round(2.5), math.round(-2.5), math.round(-2.6)] == [3, -2, -3]
    [math.sqrt(9), math.pow(2, 5)] == [3.0, 32.0] && math.isNaN(math.sqrt(-4))`,
  fails: `
    math.isInfinite(1.0)
    bool('true')
    math.abs('3') == 3`,
});

facts('paths and conversions', {
  holds: `
    path('/a/b')[1] == 'b' && path('a/b') == /a/b && path('/a/{x}').bind({'x': 'b'}) == /a/b
    [int(2.9), int(-2.9), int('-42'), int(7)] == [2, -2, -42, 7]
    [float(2), float('2.5'), float('1e3')] == [2.0, 2.5, 1000.0]
    [string(2), string(2.0), string(0.5), string(12345678.0)] == ['2', '2.0', '0.5', '1.2345678E7']
    [string(false), string(null), string(/a/b), string('s')] == ['false', 'null', '/a/b', 's']
    debug([1]) == [1]`,
  fails: `
    path('/a/b').size() == 2
    path('/a') + path('/b') is path
    path('/a').bind({'x': 'b'}) is path
    path('/{x}').bind({'x': 2.5}) is path
    path('a//b') is path
    int('4.2') == 4
    int(' 4') == 4
    int(true) == 1
    int('9223372036854775808') > 0
    float('') == 0
    string([1]) == '[1]'
    string(timestamp.value(0)) != ''`,
});
