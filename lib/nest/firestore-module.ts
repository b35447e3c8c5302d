import { Module, type DynamicModule } from '@nestjs/common';
import { describeValue, isDataObject } from '../codec/kinds';
import { ModelError } from '../index';
import { featureProviders, type Feature } from './feature-providers';
import type { FirestoreModuleAsyncOptions, FirestoreModuleOptions } from './options';
import { rootProviders } from './root-providers';
import { getFirestoreToken } from './tokens';

/**
 * Gives a Nest application its connections and repositories.
 *
 * @example
 * `@Module({ imports: [FirestoreModule.forRoot({ projectId: 'shop' }), FirestoreModule.forFeature([Book])] })`
 */
@Module({})
export class FirestoreModule {
  /** Sets up a connection for the whole application, and closes it on shutdown. */
  static forRoot(options: FirestoreModuleOptions = {}): DynamicModule {
    if (!isDataObject(options as unknown))
      throw new ModelError(`forRoot() takes an object of options, not ${describeValue(options)}.`);
    return FirestoreModule.forRootAsync({ name: options.name, useFactory: () => options });
  }

  /** The same, with options that come from other providers. */
  static forRootAsync(options: FirestoreModuleAsyncOptions): DynamicModule {
    const providers = rootProviders(options);
    const { imports = [], name } = options;
    return { module: FirestoreModule, global: true, imports, providers, exports: [getFirestoreToken(name)] };
  }

  /** Provides the models' repositories to the module that imports this. A custom one is injectable by its class too. */
  static forFeature(features: readonly Feature[], connection?: string): DynamicModule {
    const providers = featureProviders(features, connection);
    return { module: FirestoreModule, providers, exports: providers.map(({ provide }) => provide) };
  }
}
