import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import type * as Gax from '../../interop/node_modules/google-gax';
import type * as Proto3Json from '../../interop/node_modules/proto3-json-serializer';
import { requireInterop } from '../interop';
import { SERVER_TIME } from '../wire';
import { canned, getResult, queryResult } from './answers';
import type { Ledger, Write } from './ledger';

// The grpc-js that firebase brings is too old to serve the SDK's streams, so take google-gax's.
const { grpc, protobuf } = requireInterop('google-gax') as typeof Gax;
const proto3Json = createRequire(requireInterop.resolve('google-gax'))('proto3-json-serializer') as typeof Proto3Json;
const sdkFolder = dirname(requireInterop.resolve('@google-cloud/firestore/package.json'));
const protos = protobuf.Root.fromJSON(require(join(sdkFolder, 'build/protos/v1.json')));
protos.resolveAll();

type Stream<Request> = Gax.grpc.ServerWritableStream<Request, unknown>;

function encode(typeName: string, json: object): Buffer {
  const type = protos.lookupType(`google.firestore.v1.${typeName}`);
  const message = proto3Json.fromProto3JSON(type, json as Proto3Json.JSONValue);
  if (!message) throw new Error(`Not a ${typeName}: ${JSON.stringify(json)}`);
  return Buffer.from(type.encode(message).finish());
}

/** A method whose requests arrive in their JSON form, and whose answers are already encoded. */
function method(name: string, kind: 'stream' | 'unary'): Gax.grpc.ServerMethodDefinition<unknown, Buffer> {
  const request = protos.lookupType(`google.firestore.v1.${name}Request`);
  return {
    path: `/google.firestore.v1.Firestore/${name}`,
    requestStream: false,
    responseStream: kind === 'stream',
    requestDeserialize: (bytes) => proto3Json.toProto3JSON(request.decode(bytes)),
    responseSerialize: (bytes) => bytes,
  };
}

const queryAnswer = canned(function* (limit) {
  for (let index = 0; index < limit; index++) yield encode('RunQueryResponse', queryResult(index));
});

/** Returns the host. */
export async function serveGrpc(ledger: Ledger): Promise<string> {
  const server = new grpc.Server();
  const service = {
    runQuery: method('RunQuery', 'stream'),
    batchGet: method('BatchGetDocuments', 'stream'),
    commit: method('Commit', 'unary'),
  };
  // The type also asks for a client's half of each method, which a server never calls.
  server.addService(service as unknown as Gax.grpc.ServiceDefinition, {
    runQuery(call: Stream<{ structuredQuery: { limit: number } }>) {
      Readable.from(queryAnswer(call.request.structuredQuery.limit)).pipe(call);
    },
    batchGet(call: Stream<{ documents: string[] }>) {
      for (const name of call.request.documents) call.write(encode('BatchGetDocumentsResponse', getResult(name)));
      call.end();
    },
    commit(call: { request: { writes: Write[] } }, reply: Gax.grpc.sendUnaryData<Buffer>) {
      try {
        const writeResults = ledger.record(call.request.writes);
        reply(null, encode('CommitResponse', { writeResults, commitTime: SERVER_TIME }));
      } catch (error) {
        reply({ code: grpc.status.INVALID_ARGUMENT, details: (error as Error).message });
      }
    },
  });
  return new Promise((resolve, reject) => {
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (error, port) =>
      error ? reject(error) : resolve(`127.0.0.1:${port}`),
    );
  });
}
