import { STATUS_CODES } from 'node:http';
import {
  AlreadyExistsError,
  AuthError,
  ConflictError,
  EncodeError,
  Firestore,
  FirestoreError,
  NotFoundError,
  QueryError,
  ValidationError,
} from '../index';
import { INTERNALS } from '../support/internals';

// An error's message can hold the project's name, a document's path or a stored value, so none is passed on whole.

/** What a caller is told of an error, in the shape of Nest's own answers. */
export interface ErrorAnswer {
  statusCode: number;
  error: string | undefined;
  message: string;
  issues?: ValidationError['issues'];
}

/** The part of an encoding problem that comes from the model's declaration alone. */
const DECLARED_PROBLEM = /^expected .*?(?=, found )|^the field is required/;
/** A step of a path that follows a dot: a name, or any key in backquotes. */
const NAMED_STEP = /\.(`(?:[^`\\]|\\.)*`|[^.[]+)/gs;

export function answerFor(error: unknown): ErrorAnswer {
  if (error instanceof ValidationError && error.during === 'write') return invalidData(error.issues);
  if (error instanceof EncodeError && error.path !== '')
    return invalidData([{ path: error.path, message: problemOf(error) }]);
  if (error instanceof EncodeError) return answer(400, 'An id or a value in the request is not valid.');
  if (error instanceof QueryError)
    return answer(400, 'An id, a query value or a page token in the request is not valid.');
  if (error instanceof NotFoundError) return answer(404, 'The document does not exist.');
  if (error instanceof AlreadyExistsError) return answer(409, 'The document already exists.');
  if (error instanceof ConflictError) return answer(409, 'The document has changed meanwhile. Read it and try again.');
  const refusal = error instanceof FirestoreError && error.endUser ? error.status : undefined;
  if (refusal === 'PERMISSION_DENIED') return answer(403, 'You are not allowed to do this.');
  if (refusal === 'UNAUTHENTICATED' || (error instanceof AuthError && error.code === 'INVALID_ID_TOKEN'))
    return answer(401, 'The ID token is missing, expired or not valid. Sign in again.');
  return answer(500, 'Internal server error');
}

function answer(statusCode: number, message: string): ErrorAnswer {
  return { statusCode, error: STATUS_CODES[statusCode], message };
}

function invalidData(found: ValidationError['issues']): ErrorAnswer {
  const issues = found.map(({ path, message }) => ({ path: withoutKeys(path), message }));
  const listed = issues.map(({ path, message }) => (path ? `${path}: ${message}` : message));
  return { ...answer(400, listed.join('; ')), issues };
}

function problemOf({ message, path }: EncodeError): string {
  const [, problem = ''] = message.split(`: ${path}: `);
  return DECLARED_PROBLEM.exec(problem)?.[0] ?? 'the value cannot be stored';
}

/** The keys of a record, such as its members' addresses, are stored data. */
function withoutKeys(path: string): string {
  return path.replace(NAMED_STEP, (step, name: string) => (Firestore[INTERNALS].isMappedName(name) ? step : '.*'));
}
