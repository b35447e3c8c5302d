import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Enum, Type, type Field } from 'protobufjs';
import { decodeMessage } from '../../lib/proto/decode';
import { encodeMessage } from '../../lib/proto/encode';
import { ENUMS, MESSAGES, type FieldEntry, type MessageName } from '../../lib/proto/messages';
import { METHODS, SERVICE_PATH, type GrpcMethod } from '../../lib/proto/methods';
import { googleProtos } from './support/google-protos';
import { randomMessages } from './support/random-messages';

const RUNS = Number(process.env.PROTO_RUNS ?? 60);
const service = googleProtos().lookupService('google.firestore.v1.Firestore');
const roots = Object.entries<GrpcMethod>(METHODS).flatMap(([name, { request, response }]): [MessageName, Type][] => [
  [request, service.methods[name].resolvedRequestType!],
  [response, service.methods[name].resolvedResponseType!],
]);

describe("the table and the protos of Google's SDK", () => {
  test('have the same methods, but for pipelines', () => {
    const theirs = service.methodsArray.filter(({ name }) => name !== 'ExecutePipeline');
    const streamsOf = (method) => (method.requestStream ? 'both' : method.responseStream ? 'response' : undefined);
    expect(METHODS).toEqual(
      Object.fromEntries(
        theirs.map((method) => [
          method.name,
          {
            request: method.resolvedRequestType!.name,
            response: method.resolvedResponseType!.name,
            streams: streamsOf(method),
          },
        ]),
      ),
    );
    expect(SERVICE_PATH).toBe(`/${service.fullName.slice(1)}/`);
  });

  test('have the same fields, numbers, types, enums and oneofs in every message', () => {
    const [compared, reached] = [new Set<string>(), new Set<string>()];
    function compare(name: string, type: Type) {
      if (compared.size === compared.add(`${name} ${type.fullName}`).size) return;
      reached.add(name);
      // Only the web SDK's protos have `verify`: see the next test.
      const ours = Object.entries<FieldEntry>(MESSAGES[name]).filter(([field]) => field !== 'verify');
      const describeOurs = ([field, [number, declared, oneof]]: [string, FieldEntry]) => ({
        field,
        number,
        shape: declared.replace(/\w+(?!<|\w)/, 'T'),
        oneof: ours.flatMap(([other, entry]) => (oneof && entry[2] === oneof ? other : [])).sort(),
      });
      const describeTheirs = (field: Field) => ({
        field: field.name.replace('type_url', 'typeUrl'),
        number: field.id,
        shape: field.map ? 'map<T>' : field.repeated ? 'T[]' : 'T',
        oneof: [...(field.partOf?.oneof ?? [])].sort(),
      });
      const theirs = [...type.fieldsArray].sort((a, b) => a.id - b.id);
      expect([name, ours.map(describeOurs)]).toEqual([name, theirs.map(describeTheirs)]);

      for (const [i, { resolvedType, type: scalar }] of theirs.entries()) {
        const ourType = ours[i][1][1].replace(/^map<|>$|\[]$/g, '');
        if (resolvedType instanceof Type) compare(ourType, resolvedType);
        else if (resolvedType?.name === 'NullValue') expect(ourType).toBe('null');
        else if (resolvedType instanceof Enum) expect(ENUMS[ourType]).toEqual({ ...resolvedType.values });
        else expect([name, ourType]).toEqual([name, scalar]);
      }
    }
    for (const [name, type] of roots) compare(name, type);
    expect(Object.keys(MESSAGES).filter((name) => !reached.has(name))).toEqual(['DocumentEventData']);
  });
});

test("`verify` has the number that Google's web SDK gives it", () => {
  const folder = join(__dirname, 'node_modules/@firebase/firestore/dist');
  const numbers = readdirSync(folder)
    .filter((file) => /node.*\.cjs\.js$/.test(file))
    .flatMap(
      (file) => /verify: \{\s*type: "string",\s*id: (\d+)/.exec(readFileSync(join(folder, file), 'utf8'))?.[1] ?? [],
    );
  expect([...new Set(numbers)]).toEqual([String(MESSAGES.Write.verify[0])]);
});

test("a trigger's data is read as firebase-functions writes it", () => {
  const { google } = require(join(__dirname, 'node_modules/firebase-functions/protos/compiledFirestore.js'));
  const { DocumentEventData } = google.events.cloud.firestore.v1;
  const json = {
    value: { name: 'new', fields: { n: { integerValue: '9007199254740993' } } },
    oldValue: { name: 'old' },
    updateMask: { fieldPaths: ['n'] },
  };
  expect(
    decodeMessage('DocumentEventData', DocumentEventData.encode(DocumentEventData.fromObject(json)).finish()),
  ).toEqual(json);
});

test.each([...new Map(roots)])('random messages pass both ways with protobufjs: %s', (name, type) => {
  const next = randomMessages(name.length);
  const plain = (bytes: Uint8Array) => type.toObject(type.decode(bytes), { longs: String, bytes: String });
  for (let run = 0; run < RUNS; run++) {
    const { object, json } = next(type);
    const theirBytes = type.encode(type.fromObject(object)).finish();
    expect(decodeMessage(name, theirBytes)).toEqual(json);
    expect(plain(encodeMessage(name, json))).toEqual(plain(theirBytes));
  }
});
