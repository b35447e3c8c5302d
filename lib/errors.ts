/** The base of every error that kindling-odm throws. */
export class KindlingError extends Error {
  constructor(message: string, options?: { cause?: unknown }) {
    super(message, options);
    Object.defineProperty(this, 'name', { value: new.target.name, configurable: true, writable: true });
  }
}

/** A model class, or the way a model or client is set up or used, is faulty: the program must change. */
export class ModelError extends KindlingError {}

/** A value, id or patch cannot be stored as given. Nothing was sent. */
export class EncodeError extends KindlingError {
  /** The property path of the value, such as `tags[1].color`; empty where the fault is not in a field. */
  readonly path: string;
  /** The document that was being written, where known. */
  readonly document: string | undefined;

  constructor(message: string, place: { path?: string; document?: string; cause?: unknown } = {}) {
    super(message, place.cause === undefined ? undefined : { cause: place.cause });
    this.path = place.path ?? '';
    this.document = place.document;
  }
}

/** Why a stored value does not fit its field. */
export type DecodeErrorKind = 'typeMismatch' | 'valueNotFound' | 'keyNotFound' | 'dataCorrupted';

/** One fault of a stored document. */
export interface DecodeIssue {
  kind: DecodeErrorKind;
  /** The property path, such as `tags[1].color`. */
  path: string;
  message: string;
}

/** A stored document does not fit its model. `kind` and `path` are those of the first fault. */
export class DecodeError extends KindlingError {
  readonly kind: DecodeErrorKind;
  /** The property path, such as `tags[1].color`. */
  readonly path: string;
  /** The document's path, such as `books/a`. */
  readonly document: string;
  /** All of the document's faults. */
  readonly issues: readonly DecodeIssue[];

  constructor(model: string, document: string, issues: readonly DecodeIssue[], options?: { cause?: unknown }) {
    super(`Cannot read ${document} as ${model}: ${listIssues(issues)}`, options);
    this.kind = issues[0].kind;
    this.path = issues[0].path;
    this.document = document;
    this.issues = issues;
  }
}

/** One broken validation rule. */
export interface ValidationIssue {
  /** The property path, such as `tags[1].title`. */
  path: string;
  message: string;
}

/** A model breaks its class-validator rules, or data its schema. */
export class ValidationError extends KindlingError {
  readonly issues: readonly ValidationIssue[];
  /** `'write'`: the data to be written is invalid. `'read'`: the stored document is. */
  readonly during: 'read' | 'write';

  constructor(subject: string, issues: readonly ValidationIssue[], during: 'read' | 'write' = 'write') {
    super(`${subject} is not valid: ${listIssues(issues)}`);
    this.issues = issues;
    this.during = during;
  }
}

/** A query, id or page token cannot be used as given. Nothing was sent. */
export class QueryError extends KindlingError {}

/** One write of a bulk call that failed. */
export interface BulkFailure {
  /** The position in the input, from 0. */
  index: number;
  /** The document's path, where it had one. */
  path: string | undefined;
  error: Error;
}

/** Some writes of `saveMany` or `deleteMany` failed. The others were applied. */
export class BulkWriteError extends KindlingError {
  readonly failures: readonly BulkFailure[];
  /** How many writes were applied. */
  readonly succeeded: number;

  constructor(failures: readonly BulkFailure[], succeeded: number, options?: { cause?: unknown }) {
    const issues = failures.map(({ index, path, error }) => ({ path: path ?? `#${index}`, message: error.message }));
    super(`${failures.length} of ${failures.length + succeeded} writes failed: ${listIssues(issues)}`, options);
    this.failures = failures;
    this.succeeded = succeeded;
  }
}

/** Credentials are missing or wrong, or a sign-in failed. */
export class AuthError extends KindlingError {
  /** The cause as a constant, such as Firebase Auth's `EMAIL_EXISTS`. */
  readonly code: string;

  constructor(code: string, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** The names of Google's status codes. */
export type FirestoreStatus =
  | 'CANCELLED'
  | 'UNKNOWN'
  | 'INVALID_ARGUMENT'
  | 'DEADLINE_EXCEEDED'
  | 'NOT_FOUND'
  | 'ALREADY_EXISTS'
  | 'PERMISSION_DENIED'
  | 'RESOURCE_EXHAUSTED'
  | 'FAILED_PRECONDITION'
  | 'ABORTED'
  | 'OUT_OF_RANGE'
  | 'UNIMPLEMENTED'
  | 'INTERNAL'
  | 'UNAVAILABLE'
  | 'DATA_LOSS'
  | 'UNAUTHENTICATED';

/** The server refused a call, or could not be reached. */
export class FirestoreError extends KindlingError {
  readonly status: FirestoreStatus;
  /** Whether the call was made with an end user's rights (`auth` or `as`) rather than the server's own. */
  endUser = false;

  constructor(status: FirestoreStatus, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.status = status;
  }
}

/** The document does not exist. A missing database is a plain `FirestoreError`. */
export class NotFoundError extends FirestoreError {
  constructor(message: string, options?: { cause?: unknown }) {
    super('NOT_FOUND', message, options);
  }
}

/** A new document's id is taken. */
export class AlreadyExistsError extends FirestoreError {
  constructor(message: string, options?: { cause?: unknown }) {
    super('ALREADY_EXISTS', message, options);
  }
}

/** Another writer came between: contention (`ABORTED`) or a stale update time (`FAILED_PRECONDITION`). */
export class ConflictError extends FirestoreError {}

/** The query needs an index that does not exist. */
export class MissingIndexError extends FirestoreError {
  /** The console page that creates the index, where the server named one. */
  readonly url: string | undefined;

  constructor(message: string, url: string | undefined) {
    super('FAILED_PRECONDITION', message);
    this.url = url;
  }
}

/** A write may or may not have applied, and sending it again is not safe. Read the document to find out. */
export class UnknownOutcomeError extends FirestoreError {}

// A minifier renames classes, but leaves an object's keys alone.
for (const [name, type] of Object.entries({
  ...{ KindlingError, ModelError, EncodeError, DecodeError, ValidationError, QueryError, BulkWriteError, AuthError },
  ...{ FirestoreError, NotFoundError, AlreadyExistsError, ConflictError, MissingIndexError, UnknownOutcomeError },
})) {
  Object.defineProperty(type, 'name', { value: name });
}

const ISSUES_IN_MESSAGE = 5;

function listIssues(issues: readonly ValidationIssue[]): string {
  const shown = issues.slice(0, ISSUES_IN_MESSAGE).map(({ path, message }) => (path ? `${path}: ${message}` : message));
  if (issues.length > shown.length) shown.push(`and ${issues.length - shown.length} more`);
  return shown.join('; ');
}
