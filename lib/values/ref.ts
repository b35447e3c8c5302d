import { EncodeError } from '../errors';
import { databaseName, lastId, pathProblem } from './resource-path';
import type { SdkReference } from './sdk-types';
import { isValueObject, markValueClass } from './value-class';

/** A reference to a document. Make one with `repository.ref(id)`. */
export class Ref<T = unknown> {
  /** The document's id. */
  readonly id: string;
  /** The document's path, such as `authors/herbert`. */
  readonly path: string;
  /** `projects/P/databases/D`. Without it, the reference points into the database that it is written to. */
  readonly database: string | undefined;
  /** The target, once `populate` has loaded it; null if it does not exist. */
  value?: T | null;

  constructor(path: string, database?: string);
  constructor(path?: string, database?: string) {
    // class-transformer copies a value by constructing it without arguments.
    const problem = arguments.length === 0 ? undefined : pathProblem(path, 'document');
    if (problem !== undefined) throw new EncodeError(`Cannot make a Ref: ${problem}.`);
    this.path = path ?? '';
    this.id = lastId(this.path);
    this.database = database;
  }

  /** Whether both point to the same document. */
  isEqual(other: Ref | SdkReference): boolean {
    if (!isValueObject(other) || other.path !== this.path) return false;
    const database = 'listCollections' in other ? databaseOfSdk(other, this.database) : other.database;
    return this.database === undefined || database === undefined || this.database === database;
  }

  /** The path or, once populated, the target. */
  toJSON(): unknown {
    const target = this.value as { toJSON?(): unknown } | null | undefined;
    return target?.toJSON?.() ?? target ?? this.path;
  }
}

markValueClass(Ref, 'Ref');

interface ReferenceInternals extends SdkReference {
  readonly firestore: { readonly _projectId?: string; readonly databaseId?: string };
}

/** The database of an SDK's reference. A client that has yet to learn its project is taken to share that of `near`. */
export function databaseOfSdk(reference: SdkReference, near: string | undefined): string | undefined {
  // The public `projectId` throws while the project is unknown.
  const { _projectId: project = near?.split('/')[1], databaseId = '(default)' } = (reference as ReferenceInternals)
    .firestore;
  return project === undefined ? undefined : databaseName(project, databaseId);
}
