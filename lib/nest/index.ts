export { FirestoreExceptionFilter } from './exception-filter';
export { FirestoreModule } from './firestore-module';
export { InjectFirestore, InjectRepository } from './inject';
export type { FirestoreModuleAsyncOptions, FirestoreModuleOptions, FirestoreOptionsFactory } from './options';
export { ApiModel, pageOf } from './swagger/api-model';
export { getFirestoreToken, getRepositoryToken } from './tokens';
export { Transactional } from './transactional';
