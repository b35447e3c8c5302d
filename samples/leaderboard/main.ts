import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { GameModule } from './game.module';

async function main(): Promise<void> {
  const port = process.env.PORT || '3000';
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw new Error(`PORT must be from 0 to 65535, not "${port}".`);

  const app = await NestFactory.create<NestExpressApplication>(GameModule, { logger: ['error', 'warn'] });
  // This file runs from samples/.build/leaderboard.
  app.useStaticAssets(join(__dirname, '../../leaderboard/public'));
  app.enableShutdownHooks();
  try {
    await app.listen(Number(port), '127.0.0.1');
  } catch (error) {
    await app.close();
    const taken = (error as NodeJS.ErrnoException).code === 'EADDRINUSE';
    throw taken ? new Error(`Port ${port} is in use. Set PORT to another, or to 0 for any free one.`) : error;
  }
  console.log(`Open ${await app.getUrl()} in two tabs. Ctrl-C stops the game.`);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
