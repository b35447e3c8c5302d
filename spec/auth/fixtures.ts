import { generateKeyPairSync } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Answer, json, serve } from '../rest/scripted-server';

/** Any rules at all close to end users the calls that production keeps for servers. */
export const OPEN_RULES = { source: 'service cloud.firestore { match /{all=**} { allow read, write } }' };

let pair;
export const keyPair = () => (pair ??= generateKeyPairSync('rsa', { modulusLength: 2048 }));

export function serviceAccount(tokenHost: string, more = {}) {
  return {
    type: 'service_account',
    project_id: 'from-key',
    private_key_id: 'k1',
    private_key: keyPair().privateKey.export({ type: 'pkcs8', format: 'pem' }) as string,
    client_email: 'robot@from-key.iam.gserviceaccount.com',
    token_uri: `http://${tokenHost}/token`,
    ...more,
  };
}

/** Answers with SECRET-1, SECRET-2 and so on. */
export function countingTokens(): Answer {
  let count = 0;
  return (...request) => json({ access_token: `SECRET-${++count}`, expires_in: 3600 })(...request);
}

export const jwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.SECRET`;

/** Stands in for Firebase Auth: the part of an email address before the @ is the user's id. */
export function firebaseAuth(): Answer {
  let count = 0;
  return (response, request) => {
    const { email, refresh_token } = request.body;
    const uid = email?.split('@')[0] ?? refresh_token?.split(':')[1] ?? 'anonymous';
    const [idToken, refreshToken] = [jwt({ user_id: uid, email, n: ++count }), `SECRET:${uid}:${count}`];
    const answer = refresh_token
      ? { id_token: idToken, refresh_token: refreshToken, expires_in: '3600', user_id: uid }
      : { idToken, refreshToken, expiresIn: '3600' };
    json(answer)(response, request);
  };
}

export const serveAuth = (...answers: Answer[]) => serve(...(answers.length > 0 ? answers : [firebaseAuth()]));

/** Gives each test an empty home folder and none of the machine's variables, so that no real credentials are near. */
export function isolateEnvironment() {
  const before = process.env;
  const home = {
    path: '',
    write(name: string, content: string | Buffer) {
      const file = join(home.path, name);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, content);
      return file;
    },
  };
  beforeEach(() => {
    home.path = mkdtempSync(join(tmpdir(), 'kindling-'));
    process.env = { HOME: home.path, CLOUDSDK_CONFIG: join(home.path, 'gcloud'), METADATA_SERVER_DETECTION: 'none' };
  });
  afterEach(() => {
    process.env = before;
    jest.restoreAllMocks();
    rmSync(home.path, { recursive: true });
  });
  return home;
}

export function advanceClock(minutes: number) {
  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + minutes * 60_000);
}
