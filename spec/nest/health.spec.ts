import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startLocalFirestore } from 'kindling-odm/local';
import { FirestoreModule } from 'kindling-odm/nest';
import ts from 'typescript';
import { useApps } from './support/app';

const start = useApps();

/** The module that the manual shows. */
function documentedModule() {
  const [, source] = /```ts\n\/\/ health\.ts\n([^]*?)```/.exec(
    readFileSync(join(__dirname, '../../docs/nestjs.md'), 'utf8'),
  )!;
  const options = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const code = ts.transpile(source, { ...options, experimentalDecorators: true, emitDecoratorMetadata: true });
  const exports: any = {};
  new Function('exports', 'require', code)(exports, require);
  return exports.HealthModule;
}

test("the manual's health check is up while Firestore answers, and down once it does not", async () => {
  const server = await startLocalFirestore();
  const connection = FirestoreModule.forRoot({ projectId: 'demo', emulatorHost: server.host });
  const { call } = await start({ imports: [connection, documentedModule()] });
  const up = await call('GET', '/health').finally(() => server.stop());
  expect([up, await call('GET', '/health')]).toMatchObject([
    { status: 200, body: { info: { firestore: { status: 'up' } } } },
    { status: 503, body: { error: { firestore: { status: 'down' } } } },
  ]);
});
