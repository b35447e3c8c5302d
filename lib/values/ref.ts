import { EncodeError } from '../errors';
import { lastId, pathProblem } from './resource-path';
import { markValueClass } from './value-class';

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
  isEqual(other: Ref): boolean {
    if (!(other instanceof Ref) || other.path !== this.path) return false;
    return this.database === undefined || other.database === undefined || this.database === other.database;
  }

  /** The path or, once populated, the target. */
  toJSON(): unknown {
    const target = this.value as { toJSON?(): unknown } | null | undefined;
    return target?.toJSON?.() ?? target ?? this.path;
  }
}

markValueClass(Ref, 'Ref');
