// Firebase Auth's refusals as errors, and the checks that spare a request.
import { AuthError } from '../../errors';

const WRONG_LOGIN = 'the email address or the password is wrong';
const SIGN_IN_AGAIN = 'the session is no longer valid, so sign in again';
const ENABLE_IT = 'enable this way of signing in, in the Firebase console under Authentication';
const EXPLANATIONS: Readonly<Record<string, string>> = {
  EMAIL_EXISTS: 'an account with this email address exists, so sign in instead',
  INVALID_LOGIN_CREDENTIALS: WRONG_LOGIN,
  EMAIL_NOT_FOUND: WRONG_LOGIN,
  INVALID_PASSWORD: WRONG_LOGIN,
  OPERATION_NOT_ALLOWED: ENABLE_IT,
  ADMIN_ONLY_OPERATION: ENABLE_IT,
  CONFIGURATION_NOT_FOUND: 'set up Authentication for this project in the Firebase console',
  TOO_MANY_ATTEMPTS_TRY_LATER: 'there were too many attempts, so try later',
  CREDENTIAL_TOO_OLD_LOGIN_AGAIN: 'this needs a recent sign-in, so sign in again',
  USER_DISABLED: 'an administrator has disabled this account',
  USER_NOT_FOUND: 'the account no longer exists',
  TOKEN_EXPIRED: SIGN_IN_AGAIN,
  INVALID_REFRESH_TOKEN: SIGN_IN_AGAIN,
  INVALID_API_KEY: "set apiKey to the Web API key in the Firebase project's settings",
  NEED_CONFIRMATION: 'this email address has an account with another provider, so sign in with that one',
  MFA_REQUIRED: 'this account needs a second factor, which is not supported',
  FEDERATED_USER_ID_ALREADY_LINKED: "this provider's account belongs to a user already, so sign in with it instead",
  TENANT_ID_MISMATCH: 'the user does not belong to the tenant that tenantId names',
};

const SESSION_ENDINGS = new Set(['TOKEN_EXPIRED', 'INVALID_REFRESH_TOKEN', 'USER_DISABLED', 'USER_NOT_FOUND']);

/** The error for one of Firebase Auth's codes. `detail` is the server's own text, which must hold no secret. */
export function refusal(code: string, detail?: string): AuthError {
  const explanation = EXPLANATIONS[code] ?? detail?.replace(/\.$/, '');
  return new AuthError(code, `Firebase Auth answered ${code}${explanation ? `: ${explanation}` : ''}.`);
}

/** Whether an error says that a token will never work again. */
export function endsSession(error: unknown): error is AuthError {
  return error instanceof AuthError && SESSION_ENDINGS.has(error.code);
}

/** Refuses what is not text or is empty, under the code that Firebase Auth has for that. */
export function required(value: unknown, code: string, what: string): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new AuthError(code, `The ${what} must be a string that is not empty.`);
}
