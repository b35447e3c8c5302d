import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { FirestoreOptions } from '../index';
import type { LocalFirestoreOptions } from '../local';

/** The options of `new Firestore()`, and two more. */
export interface FirestoreModuleOptions extends FirestoreOptions {
  /** Tells this connection from the application's others. */
  name?: string;
  /** Uses a local server of its own, which starts and stops with the application. It takes `data`, `seed`, `rules` and the like. */
  local?: boolean | LocalFirestoreOptions;
}

/** A connection's options but for its name, which must be known before any provider runs. */
export type ConnectionOptions = Omit<FirestoreModuleOptions, 'name'>;

/** What `useClass` and `useExisting` name. */
export interface FirestoreOptionsFactory {
  /** Called once, as the application starts. */
  createFirestoreOptions(): ConnectionOptions | Promise<ConnectionOptions>;
}

/** Where a connection's options come from. Give one of `useFactory`, `useClass` and `useExisting`. */
export interface FirestoreModuleAsyncOptions {
  /** Tells this connection from the application's others. */
  name?: string;
  /** The modules that export what the options depend on. */
  imports?: ModuleMetadata['imports'];
  /** The providers to pass to `useFactory`. */
  inject?: FactoryProvider['inject'];
  /** Gives the options. */
  useFactory?: (...injected: never[]) => ConnectionOptions | Promise<ConnectionOptions>;
  /** A class for Nest to make, which gives the options. */
  useClass?: new (...injected: never[]) => FirestoreOptionsFactory;
  /** A provider from `imports`, which gives the options. */
  useExisting?: string | symbol | (abstract new (...injected: never[]) => FirestoreOptionsFactory);
}
