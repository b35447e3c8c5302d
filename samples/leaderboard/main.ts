import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { startLocalFirestore } from 'kindling-odm/local';
import { GameModule } from './game.module';

async function main(): Promise<void> {
  const port = process.env.PORT || '3000';
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw new Error(`PORT must be from 0 to 65535, not "${port}".`);

  // `local: true` would start a server too. This one is started here, so that its address can be printed.
  const projectId = process.env.FIRESTORE_PROJECT_ID;
  const local = projectId ? undefined : await startLocalFirestore({ data: process.env.DATA || undefined });
  const game = GameModule.connectedTo(local ? { projectId: 'demo', emulatorHost: local.host } : { projectId });
  const app = await NestFactory.create<NestExpressApplication>(game, { logger: ['error', 'warn'] });
  // This file runs from samples/.build/leaderboard.
  app.useStaticAssets(join(__dirname, '../../leaderboard/public'));
  app.enableShutdownHooks();
  try {
    await app.listen(Number(port), '127.0.0.1');
  } catch (error) {
    await app.close();
    await local?.stop();
    const taken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    throw taken ? new Error(`Port ${port} is in use. Set PORT to another, or to 0 for any free one.`) : error;
  }
  const page = local ? `\nWatch its documents and requests at http://${local.host}/` : '';
  console.log(`Open ${await app.getUrl()} in two tabs. Ctrl-C stops the game.${page}`);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
