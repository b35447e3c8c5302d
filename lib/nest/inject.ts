import { Inject } from '@nestjs/common';
import type { ModelClass } from '../index';
import { getFirestoreToken, getRepositoryToken } from './tokens';

/** Injects the repository that `FirestoreModule.forFeature` provides for a model. */
export function InjectRepository(model: ModelClass, connection?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getRepositoryToken(model, connection));
}

/** Injects a connection's `Firestore`. */
export function InjectFirestore(connection?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getFirestoreToken(connection));
}
