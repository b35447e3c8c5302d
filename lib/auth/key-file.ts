import { readFileSync } from 'node:fs';
import { AuthError } from '../errors';
import { isRecord, type JsonObject, parseJson } from '../rest/json';
import { DEFAULT_UNIVERSE } from '../rest/origin';
import { decodeFileText } from '../support/file-text';
import { textOf } from './jwt';

/** A credentials file of a known kind. */
export interface Key {
  /** `service_account`, `authorized_user`, or a kind that google-auth-library handles. */
  type: string;
  /** Where it came from, to start a sentence with. */
  source: string;
  projectId: string | undefined;
  /** `googleapis.com`, unless the key is of a sovereign cloud. */
  universeDomain: string;
  /** The file's members. Secret. */
  members: JsonObject;
}

const GET_A_KEY = 'create one in the Firebase console, under Project settings, Service accounts';
const PEM_BLOCK = /-----BEGIN [A-Z ]+-----[^"]*?-----END [A-Z ]+-----(\\?\r?\n)*/;
/** What `{"`, or `{` and white space, starts with in base64. */
const BASE64_OBJECT = /^(eyJ|ewo|ew0|eyA)[\w+/=\s-]{100,}$/;
const DOMAIN = /^[a-z\d-]+(\.[a-z\d-]+)+$/i;
const REQUIRED: Readonly<Record<string, readonly string[]>> = {
  service_account: ['client_email', 'private_key'],
  authorized_user: ['client_id', 'client_secret', 'refresh_token'],
  external_account: ['audience', 'credential_source'],
  external_account_authorized_user: ['refresh_token'],
  impersonated_service_account: ['source_credentials', 'service_account_impersonation_url'],
};

/** Loads a key from its path, text, bytes or parsed form. `setting` is the option or variable that gave it. */
export function loadKey(given: string | object, setting: string): Key {
  const source = `The key in ${setting}`;
  if (ArrayBuffer.isView(given)) return keyOfText(decodeFileText(given as Uint8Array).text, source);
  if (typeof given !== 'string') return keyOf(given, source);

  // Some tools hand on a variable's quotes with its value.
  const text = given.trim().replace(/^(['"])(.*)\1$/s, '$2');
  if (text.startsWith('{')) return keyOfText(text, source);
  if (BASE64_OBJECT.test(text)) return keyOfText(Buffer.from(text, 'base64').toString(), source);
  return keyOfText(decodeFileText(readKeyFile(text, setting)).text, `The key file ${text}`);
}

function readKeyFile(path: string, setting: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    // What is not a path may be a key or a token, so it is not shown, and neither is the error that quotes it.
    const looksLikePath = path.length < 260 && /^([.~/\\]|[a-z]:[/\\]).*$|^.*\.json$/i.test(path);
    throw invalidKey(
      looksLikePath
        ? `Cannot read the key file ${path} (${(error as NodeJS.ErrnoException).code}): correct the path in ${setting}.`
        : `${setting} is neither a key file's path nor its JSON: give one of those, not a token or a bare private key.`,
    );
  }
}

function keyOfText(text: string, source: string): Key {
  const json = text.trim();
  const parsed = parseJson(json) ?? parseJson(mended(json));
  if (parsed === undefined) throw invalidKey(`${source} is not valid JSON: use the whole JSON key, or ${GET_A_KEY}.`);
  return keyOf(parsed, source);
}

/** Undoes what .env files and their loaders do to JSON: quotes stay escaped, and the key's \n becomes a line break. */
function mended(json: string): string {
  const unquoted = parseJson(`"${json}"`);
  const text = typeof unquoted === 'string' ? unquoted : json.replaceAll('\\"', '"');
  return text.replace(PEM_BLOCK, (pem) => pem.replace(/\r?\n/g, '\\n'));
}

function keyOf(parsed: unknown, source: string): Key {
  const given = isRecord(parsed) ? parsed : {};
  // firebase-admin's users know the members in camel case.
  const members: JsonObject = {
    ...given,
    client_email: given.client_email ?? given.clientEmail,
    private_key: given.private_key ?? given.privateKey,
  };
  const type = textOf(given.type) ?? (members.private_key || members.client_email ? 'service_account' : '');
  if (!Object.hasOwn(REQUIRED, type)) throw invalidKey(`${source} is ${describeWrongFile(given)}: ${GET_A_KEY}.`);
  const missing = REQUIRED[type].find((name) => !members[name]);
  if (missing) throw invalidKey(`${source} has no ${missing}: use the whole JSON key, or ${GET_A_KEY}.`);
  const universeDomain = given.universe_domain || DEFAULT_UNIVERSE;
  if (typeof universeDomain !== 'string' || !DOMAIN.test(universeDomain)) {
    throw invalidKey(`${source} has a universe_domain that is not a domain name: use the key as it was downloaded.`);
  }
  return { type, source, projectId: textOf(given.project_id ?? given.projectId)?.trim(), universeDomain, members };
}

function describeWrongFile(given: JsonObject): string {
  if (given.installed || given.web) return "an OAuth client's secret, not a service-account key";
  if (given.project_info || given.apiKey) return "a Firebase app's configuration, not a service-account key";
  return 'not a service-account key';
}

export function invalidKey(message: string): AuthError {
  return new AuthError('INVALID_CREDENTIALS', message);
}
