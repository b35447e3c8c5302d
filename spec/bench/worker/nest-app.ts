import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

/** Starts a Nest application on Express, whose one route answers with what `list` gives. Returns its port. */
export async function serveThroughNest(list: () => Promise<unknown[]>): Promise<number> {
  @Controller()
  class BooksController {
    @Get() all(): Promise<unknown[]> {
      return list();
    }
  }

  @Module({ controllers: [BooksController] })
  class AppModule {}

  const app = await NestFactory.create(AppModule, { logger: false });
  const server = (await app.listen(0, '127.0.0.1')) as Server;
  return (server.address() as AddressInfo).port;
}
