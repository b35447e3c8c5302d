// The editor's handling of values, which needs no browser. spec/interop/dashboard.spec.ts drives the page itself.
import { blankDraft, draftOf, editsBetween, fieldsOf } from '../../../lib/local/dashboard/page/editor/draft';
import { isScalarType, parseScalar, textOf } from '../../../lib/local/dashboard/page/scalar-text';
import { typeOf } from '../../../lib/local/dashboard/value-type';
import { DATABASE, double, EVERY_TYPE, fields, int, value } from '../support/wire';

const STORED = fields(EVERY_TYPE);
const open = () => draftOf('', { mapValue: { fields: STORED } }, DATABASE);
const childOf = (draft, key: string) => draft.children.find((child) => child.key === key);
const editsOf = (draft) => editsBetween(STORED, fieldsOf(draft, DATABASE));

test('a document that is opened and saved has no edits', () => {
  expect(editsOf(open())).toEqual([]);
});

test.each([
  ...Object.values(STORED).filter((each) => isScalarType(typeOf(each))),
  double(1e21),
  double(5e-324),
  { referenceValue: 'projects/other/databases/d/documents/c/a' },
])('%j comes back from its text', (stored) => {
  expect(parseScalar(typeOf(stored) as any, textOf(stored, DATABASE), DATABASE, 'x')).toEqual(stored);
});

test('new text keeps the type of its field, and the values beside it stay as they are', () => {
  const draft = open();
  childOf(draft, 'whole').text = '5';
  childOf(draft, 'numeral').text = '43';
  childOf(draft, 'list').children[0].text = '7';
  expect(Object.fromEntries(editsOf(draft).map(({ key, after }) => [key, after]))).toEqual({
    whole: double(5),
    numeral: { stringValue: '43' },
    list: { arrayValue: { values: [int(7), double(2), value({ deep: [] })] } },
  });
});

test.each([
  ['integer', '4.5'],
  ['integer', '9223372036854775808'],
  ['integer', ''],
  ['double', '4,5'],
  ['double', '1e999'],
  ['timestamp', '2030-01-31 09:30'],
  ['timestamp', '2030-01-31T09:30:00.1234567Z'],
  ['reference', 'books'],
  ['geopoint', '51.5'],
  ['bytes', 'not base64'],
  ['vector', '1, two'],
])('the %s %j is refused rather than changed, with its place', (type, text) => {
  const draft = open();
  Object.assign(childOf(draft, 'list').children[1], { type, text });
  expect(() => editsOf(draft)).toThrow(`list[1] has the type ${type}, so it must be`);
});

test('a rename moves the value, and cannot overwrite another field', () => {
  const draft = open();
  draft.children.push(blankDraft());
  childOf(draft, 'whole').key = 'renamed';
  expect(editsOf(draft)).toEqual([
    { key: 'whole', before: double(4) },
    { key: 'renamed', after: double(4) },
  ]);
  childOf(draft, 'renamed').key = 'nan';
  expect(() => editsOf(draft)).toThrow('Two fields have the name nan.');
});
