// Short ways to spell Firestore's JSON, written apart from the client's codecs.
export const DATABASE = 'projects/demo/databases/(default)';
export const ROOT = `${DATABASE}/documents`;

export const name = (path: string) => `${ROOT}/${path}`;
export const pathOf = (fullName: string) => fullName.slice(ROOT.length + 1);

export const int = (value) => ({ integerValue: String(value) });
export const double = (value) => ({ doubleValue: Number.isFinite(value) ? value : String(value) });
export const ref = (path: string) => ({ referenceValue: name(path) });
export const vector = (...numbers: number[]) => ({
  mapValue: {
    fields: { __type__: { stringValue: '__vector__' }, value: { arrayValue: { values: numbers.map(double) } } },
  },
});

/** A plain value as a wire value. One that already is a wire value passes through. */
export function value(data): any {
  if (data === null) return { nullValue: null };
  if (typeof data === 'string') return { stringValue: data };
  if (typeof data === 'boolean') return { booleanValue: data };
  if (typeof data === 'number') return Number.isInteger(data) ? int(data) : double(data);
  if (Array.isArray(data)) return { arrayValue: data.length > 0 ? { values: data.map(value) } : {} };
  const keys = Object.keys(data);
  if (keys.some((key) => key.endsWith('Value'))) return data;
  return { mapValue: keys.length > 0 ? { fields: fields(data) } : {} };
}

export const fields = (data: object) => Object.fromEntries(Object.entries(data).map(([key, v]) => [key, value(v)]));

export const set = (path: string, data: object = {}, more: object = {}) => ({
  update: { name: name(path), fields: fields(data) },
  ...more,
});
export const remove = (path: string, more: object = {}) => ({ delete: name(path), ...more });

const OPERATORS = {
  '==': 'EQUAL',
  '!=': 'NOT_EQUAL',
  '<': 'LESS_THAN',
  '<=': 'LESS_THAN_OR_EQUAL',
  '>': 'GREATER_THAN',
  '>=': 'GREATER_THAN_OR_EQUAL',
};

export const field = (fieldPath: string) => ({ fieldPath });
export const where = (path: string, op: string, operand?) =>
  operand === undefined
    ? { unaryFilter: { field: field(path), op } }
    : { fieldFilter: { field: field(path), op: OPERATORS[op] ?? op, value: value(operand) } };
export const and = (...filters) => ({ compositeFilter: { op: 'AND', filters } });
export const or = (...filters) => ({ compositeFilter: { op: 'OR', filters } });
export const asc = (path: string) => ({ field: field(path), direction: 'ASCENDING' });
export const desc = (path: string) => ({ field: field(path), direction: 'DESCENDING' });
export const cursor = (before: boolean, ...values) => ({ before, values: values.map(value) });
export const group = (collectionId: string) => [{ collectionId, allDescendants: true }];

export const range = (length: number) => Array.from({ length }, (_, i) => i);

/** A value of each type, among them those that text or JSON would change most easily. */
export const EVERY_TYPE = {
  string: 'line\r\nbreak \u2028 \u{1F600} "quoted"',
  numeral: '42',
  integer: int('9007199254740993'),
  whole: double(4),
  nan: double(NaN),
  infinite: double(-Infinity),
  boolean: false,
  nothing: null,
  time: { timestampValue: '2030-01-31T09:30:00.000450Z' },
  bytes: { bytesValue: 'AP8=' },
  reference: ref('c/other'),
  place: { geoPointValue: { latitude: 51.5, longitude: -0.12 } },
  vector: vector(1, 0.5),
  list: [1, double(2), { deep: [] }],
  map: { 'a.b': 1, constructor: {} },
};
