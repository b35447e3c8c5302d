import { Enum, Type, type Field } from 'protobufjs';
import { seededRandom } from '../../support/fault-proxy';

/** One value twice: as protobufjs takes it, and as JSON has it. `isDefault` marks one that neither need send. */
type Pair = { object: any; json: any; isDefault?: boolean };

const MAX_DEPTH = 7;
const TEXTS = ['', 'a', 'é€😀', '\ufeffmark', 'nul\0', 'toString', 'long'.repeat(50)];
const INT32S = [0, 1, -1, 127, 128, 2 ** 31 - 1, -(2 ** 31)];
const INT64S = ['0', '-1', '4294967296', '9007199254740993', '9223372036854775807', '-9223372036854775808'];
const DOUBLES = [0, -0, 1, 0.1, NaN, Infinity, -Infinity, Number.MIN_VALUE, Number.MAX_VALUE];
const SECONDS = { '1970-01-01T00:00:00': 0, '0001-01-01T00:00:00': -62135596800, '9999-12-31T23:59:59': 253402300799 };
const NANOS = { '': 0, '.500': 500_000_000, '.000450': 450_000, '.000000001': 1, '.999999999': 999_999_999 };

/** Makes random messages from Google's own description of them, without any use of lib/proto. */
export function randomMessages(seed: number): (type: Type) => Pair {
  const random = seededRandom(seed);
  const pick = <T>(choices: readonly T[]) => choices[Math.floor(random() * choices.length)];
  const several = <T>(make: () => T) => Array.from({ length: pick([1, 1, 2, 3]) }, make);
  const same = (value, zero): Pair => ({ object: value, json: value, isDefault: Object.is(value, zero) });
  const withoutZeros = (object) => Object.fromEntries(Object.entries(object).filter(([, value]) => value !== 0));

  function scalar(type: string): Pair {
    if (type === 'bool') return same(random() < 0.5, false);
    if (type === 'string') return same(pick(TEXTS), '');
    if (type === 'int32') return same(pick([...INT32S, (random() * 2 ** 32) | 0]), 0);
    if (type === 'int64')
      return same(pick([...INT64S, String(BigInt(Math.floor((random() - 0.5) * 2 ** 52)) * 4095n)]), '0');
    if (type === 'bytes') return same(Buffer.from(pick(TEXTS)).toString('base64'), '');
    const number = pick([...DOUBLES, (random() - 0.5) * 1e9]);
    return { ...same(number, 0), json: Number.isFinite(number) ? number : String(number) };
  }

  function valueOf({ resolvedType, type }: Field, depth: number): Pair {
    if (resolvedType instanceof Type) return message(resolvedType, depth + 1);
    if (!(resolvedType instanceof Enum)) return scalar(type);
    const [name, number] = pick(Object.entries(resolvedType.values));
    return { object: number, json: name === 'NULL_VALUE' ? null : name, isDefault: number === 0 };
  }

  function fieldOf(field: Field, depth: number): Pair {
    if (!field.map && !field.repeated) return valueOf(field, depth);
    const entries = several(() => [pick(TEXTS), valueOf(field, depth)] as const);
    const side = (key: 'object' | 'json') =>
      field.map
        ? Object.fromEntries(entries.map(([name, pair]) => [name, pair[key]]))
        : entries.map(([, pair]) => pair[key]);
    return { object: side('object'), json: side('json') };
  }

  function fields(type: Type, depth: number): Pair {
    const [object, json] = [{}, {}];
    const chosen = type.oneofsArray.map(({ fieldsArray }) => pick(fieldsArray));
    for (const field of type.fieldsArray) {
      const tooDeep = depth > MAX_DEPTH && field.resolvedType instanceof Type;
      if (tooDeep || (field.partOf ? !chosen.includes(field) : random() < 0.3)) continue;
      const pair = fieldOf(field, depth);
      if (!pair.isDefault || field.partOf) [object[field.name], json[field.name]] = [pair.object, pair.json];
    }
    return { object, json };
  }

  function message(type: Type, depth: number): Pair {
    const [decimals, nanos] = pick(Object.entries(NANOS));
    switch (type.fullName.replace('.google.protobuf.', '')) {
      case 'Timestamp': {
        const [text, seconds] = pick(Object.entries(SECONDS));
        return { object: withoutZeros({ seconds, nanos }), json: `${text}${decimals}Z` };
      }
      case 'Duration': {
        const seconds = pick([0, 3, -3]);
        return {
          object: withoutZeros({ seconds, nanos: seconds < 0 ? 0 - nanos : nanos }),
          json: `${seconds}${decimals}s`,
        };
      }
      case 'Int32Value':
      case 'Int64Value':
      case 'DoubleValue': {
        const { object, json, isDefault } = valueOf(type.fields.value, depth);
        return { object: isDefault ? {} : { value: object }, json };
      }
      case 'Any':
        return { object: { [type.fieldsById[1].name]: 'a/B', value: 'CAE=' }, json: { '@type': 'a/B', value: 'CAE=' } };
      case 'Struct':
      case 'ListValue': {
        const { object, json } = fields(type, depth);
        return { object, json: json.fields ?? json.values ?? (type.name === 'Struct' ? {} : []) };
      }
      case 'Value': {
        const field = pick(type.fieldsArray);
        // JSON has only finite numbers here.
        const { object, json } = field.type === 'double' ? same(random(), 0) : valueOf(field, depth);
        return { object: { [field.name]: object }, json };
      }
      default:
        return fields(type, depth);
    }
  }
  return (type) => message(type, 0);
}
