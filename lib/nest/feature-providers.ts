import type { ExistingProvider, FactoryProvider } from '@nestjs/common';
import { describeValue } from '../codec/kinds';
import { ModelError, Repository, type Firestore, type Model, type ModelClass } from '../index';
import { connectionName, getFirestoreToken, getRepositoryToken, uniqueToken } from './tokens';

/** A model, alone or with the subclass of `Repository` to make for it. */
export type Feature<T extends Model = Model> =
  ModelClass<T> | { model: ModelClass<T>; repository?: new (db: Firestore, model: never) => object };

type RepositoryClass = new (db: Firestore, model: ModelClass) => object;
type FeatureProvider = FactoryProvider | ExistingProvider;

/** The providers of some models' repositories on one connection. */
export function featureProviders(features: readonly Feature[], connection: string | undefined): FeatureProvider[] {
  if (!Array.isArray(features as unknown))
    throw new ModelError(
      `forFeature() takes an array of models, as in forFeature([Book]), not ${describeValue(features)}.`,
    );
  const name = connectionName(connection);
  return features.flatMap((feature) => providersOf(feature, name));
}

function providersOf(feature: Feature, connection: string): FeatureProvider[] {
  const entry = typeof feature === 'object' && feature !== null ? feature : { model: feature };
  const token = getRepositoryToken(entry.model, connection);
  if (!('repository' in entry)) return [factoryOf(token, Repository, entry.model, connection)];

  const repository = checkedRepository(entry.repository, entry.model);
  // The token of its own keeps Nest 10 from merging the modules of two classes that have one name.
  const made = uniqueToken(repository.name);
  return [
    factoryOf(made, repository, entry.model, connection),
    { provide: token, useExisting: made },
    { provide: repository, useExisting: token },
  ];
}

function factoryOf(provide: symbol, type: RepositoryClass, model: ModelClass, connection: string): FactoryProvider {
  return {
    provide,
    inject: [{ token: getFirestoreToken(connection), optional: true }],
    useFactory(db: Firestore | undefined): object {
      if (db) return new type(db, model);
      throw new ModelError(
        `${model.name} needs the connection "${connection}", which is not set up. Import FirestoreModule.forRoot() with that name, or none for "default".`,
      );
    },
  };
}

function checkedRepository(repository: unknown, model: ModelClass): RepositoryClass {
  if (typeof repository !== 'function' || !(repository === Repository || repository.prototype instanceof Repository)) {
    const hint = repository === undefined ? ' It is undefined: look for a circular import.' : '';
    throw new ModelError(`The repository for ${model.name} must be a class that extends Repository.${hint}`);
  }
  const [, ...others] = (Reflect.getMetadata('design:paramtypes', repository) ?? []) as unknown[];
  if (others.some((type) => type !== Object && type !== Function)) {
    throw new ModelError(
      `forFeature() passes ${repository.name} only a Firestore and the model. To inject more, list it in a module's providers instead.`,
    );
  }
  return repository as RepositoryClass;
}
