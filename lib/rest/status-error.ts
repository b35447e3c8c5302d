import {
  AlreadyExistsError,
  ConflictError,
  FirestoreError,
  type FirestoreStatus,
  MissingIndexError,
  NotFoundError,
} from '../errors';
import { isStatus } from '../values/status';
import { isRecord, parseJson } from './json';

const MISSING_DATABASE = /^(the )?(database|project) .*(does not exist|not found|was deleted)/i;
const STALE_VERSION = /does not match the required base version/i;
const MISSING_INDEX = /^The query requires an? .*index|^Missing vector index|^no matching index/i;

/** What an HTTP status means when it comes without Firestore's own error, as from a proxy or Google's front end. */
const STATUS_OF_HTTP: Readonly<Record<number, FirestoreStatus>> = {
  400: 'INVALID_ARGUMENT',
  401: 'UNAUTHENTICATED',
  403: 'PERMISSION_DENIED',
  // An unknown route, which must not read as a missing document.
  404: 'UNIMPLEMENTED',
  408: 'UNAVAILABLE',
  413: 'INVALID_ARGUMENT',
  429: 'RESOURCE_EXHAUSTED',
  500: 'INTERNAL',
  501: 'UNIMPLEMENTED',
  504: 'DEADLINE_EXCEEDED',
};

/** The error of the right class for a status and message of Firestore's. */
export function errorOfStatus(status: FirestoreStatus, message: string): FirestoreError {
  if (status === 'ALREADY_EXISTS') return new AlreadyExistsError(message);
  if (status === 'ABORTED') return new ConflictError(status, message);
  if (status === 'NOT_FOUND' && !MISSING_DATABASE.test(message)) return new NotFoundError(message);
  if (status === 'FAILED_PRECONDITION') {
    if (MISSING_INDEX.test(message)) return new MissingIndexError(message, /https:\/\/\S+/.exec(message)?.[0]);
    if (STALE_VERSION.test(message)) return new ConflictError(status, message);
  }
  return new FirestoreError(status, message);
}

/** The error for an answer's `error` member. `secret` is kept out of the message, should the server repeat it. */
export function errorOfMember(member: unknown, secret: string | undefined, httpStatus?: number): FirestoreError {
  const { status, message, code } = isRecord(member) ? member : ({} as Record<string, unknown>);
  const known = isStatus(status) ? status : statusOfHttp(httpStatus ?? Number(code));
  return errorOfStatus(known, typeof message === 'string' ? redact(message, secret) : `Firestore answered ${known}.`);
}

/** The error for an answer other than HTTP 200: `{error}`, `[{error}]`, or a page that is not Firestore's. */
export function errorOfAnswer(httpStatus: number, body: string, secret: string | undefined): FirestoreError {
  const parsed = parseJson(body);
  const holder: unknown = Array.isArray(parsed) ? parsed.at(-1) : parsed;
  if (isRecord(holder) && isRecord(holder.error)) return errorOfMember(holder.error, secret, httpStatus);
  if (parsed === undefined && isCutOff(httpStatus, body)) return unreadableAnswer(`its HTTP ${httpStatus} was cut off`);
  // Such pages often quote the request, so none of the text is passed on.
  return new FirestoreError(
    statusOfHttp(httpStatus),
    `The answer was HTTP ${httpStatus} without a Firestore error. It came from a proxy, Google's front end or another kind of server.`,
  );
}

/** The error for an answer that is cut off or is not what Firestore sends. */
export function unreadableAnswer(problem: string): FirestoreError {
  return new FirestoreError('UNAVAILABLE', `Firestore's answer cannot be read: ${problem}.`);
}

/** Removes a secret from text that another party wrote. The emulator's token, `owner`, is a word and no secret. */
export function redact(text: string, secret: string | undefined): string {
  return secret && secret !== 'owner' ? text.replaceAll(secret, '[hidden]') : text;
}

/** Whether a body that is not JSON is what is left of an error that only its body could tell from another. */
function isCutOff(httpStatus: number, body: string): boolean {
  return httpStatus === 409 || ((httpStatus === 400 || httpStatus === 404) && /^\s*[[{]/.test(body));
}

function statusOfHttp(httpStatus: number): FirestoreStatus {
  return STATUS_OF_HTTP[httpStatus] ?? (httpStatus >= 500 ? 'UNAVAILABLE' : 'UNKNOWN');
}
