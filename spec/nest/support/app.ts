import { type INestApplication, type ModuleMetadata } from '@nestjs/common';
import { Test, type TestingModuleBuilder } from '@nestjs/testing';

/** Starts Nest applications on loopback, and closes them after each test. */
export function useApps() {
  const running: INestApplication[] = [];
  afterEach(() => Promise.all(running.splice(0).map((app) => app.close())));

  return async function start(
    metadata: ModuleMetadata,
    steps: { override?(builder: TestingModuleBuilder): unknown; configure?(app: INestApplication): unknown } = {},
  ) {
    const logs = { error: [] as string[], debug: [] as string[] };
    const builder = Test.createTestingModule(metadata).setLogger({
      log() {},
      warn() {},
      error: (message) => logs.error.push(String(message)),
      debug: (message) => logs.debug.push(String(message)),
    });
    steps.override?.(builder);
    const app = (await builder.compile()).createNestApplication();
    steps.configure?.(app);
    running.push(app);
    await app.listen(0, '127.0.0.1');
    const url = await app.getUrl();

    return {
      app,
      url,
      logs,
      close: () => running.splice(running.indexOf(app), 1)[0].close(),
      async call(method: string, path: string, body?: unknown, headers = {}) {
        const response = await fetch(url + path, {
          method,
          headers: { 'content-type': 'application/json', ...headers },
          body: JSON.stringify(body),
        });
        const text = await response.text();
        return { status: response.status, headers: response.headers, text, body: text && JSON.parse(text) };
      },
    };
  };
}
