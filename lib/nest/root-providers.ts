import type { OnApplicationShutdown, Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { describeValue, isDataObject } from '../codec/kinds';
import { ModelError, type Firestore } from '../index';
import { Connection } from './connection';
import type { FirestoreModuleAsyncOptions, FirestoreModuleOptions, FirestoreOptionsFactory } from './options';
import { connectionName, getFirestoreToken, uniqueToken } from './tokens';
import { registerConnection } from './transactional';

const SOURCES = ['useFactory', 'useClass', 'useExisting'] as const;
const ASYNC_OPTIONS = ['name', 'imports', 'inject', ...SOURCES];

/** The providers of one connection: its options, its lifetime, its `Firestore`, and its entry for `@Transactional`. */
export function rootProviders(source: FirestoreModuleAsyncOptions): Provider[] {
  checkSource(source);
  const name = connectionName(source.name);
  const optionsToken = uniqueToken('FirestoreModuleOptions');
  const connectionToken = `FirestoreConnection:${name}`;
  return [
    ...optionsProviders(optionsToken, source),
    {
      provide: connectionToken,
      inject: [optionsToken, ModulesContainer],
      useFactory(options: FirestoreModuleOptions, modules: ModulesContainer): Promise<Connection> {
        if ([...modules.values()].filter(({ providers }) => providers.has(connectionToken)).length > 1) {
          throw new ModelError(
            `The connection "${name}" is set up twice. Call FirestoreModule.forRoot() once, or give each call its own name.`,
          );
        }
        return Connection.open(withoutName(options, name));
      },
    },
    { provide: getFirestoreToken(name), inject: [connectionToken], useFactory: ({ db }: Connection) => db },
    {
      // It asks for the client by its token, which a test may have overridden.
      provide: `FirestoreTransactions:${name}`,
      inject: [getFirestoreToken(name)],
      useFactory: (db: Firestore): OnApplicationShutdown => ({ onApplicationShutdown: registerConnection(name, db) }),
    },
  ];
}

function optionsProviders(provide: symbol, source: FirestoreModuleAsyncOptions): Provider[] {
  const { useFactory, inject, useClass, useExisting } = source;
  if (useFactory) return [{ provide, useFactory: useFactory as () => unknown, inject }];
  const provider = { provide, useFactory: optionsFrom, inject: [useClass ?? (useExisting as symbol)] };
  return useClass ? [useClass, provider] : [provider];
}

function optionsFrom(factory: FirestoreOptionsFactory): unknown {
  if (typeof factory?.createFirestoreOptions === 'function') return factory.createFirestoreOptions();
  throw new ModelError(
    `useClass and useExisting need a createFirestoreOptions() method, which ${describeValue(factory)} lacks.`,
  );
}

function withoutName(options: FirestoreModuleOptions, expected: string): FirestoreModuleOptions {
  if (!isDataObject(options as unknown))
    throw new ModelError(
      `The factory of the connection "${expected}" must return its options, not ${describeValue(options)}.`,
    );
  const { name = expected, ...others } = options;
  if (name === expected) return others;
  throw new ModelError(`A factory cannot name its connection. Move the name to forRootAsync({ name: '${name}', … }).`);
}

function checkSource(source: FirestoreModuleAsyncOptions): void {
  const unknown = Object.keys(source ?? {}).find((key) => !ASYNC_OPTIONS.includes(key));
  if (unknown) {
    throw new ModelError(
      `forRootAsync() has no option "${unknown}". It takes ${ASYNC_OPTIONS.join(', ')}; Firestore's options come from the factory.`,
    );
  }
  if (SOURCES.filter((key) => source?.[key] !== undefined).length !== 1)
    throw new ModelError('forRootAsync() takes exactly one of useFactory, useClass and useExisting.');
}
