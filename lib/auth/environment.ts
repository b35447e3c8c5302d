// What the process's surroundings say about credentials and the project, without any network I/O.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isRecord, parseJson } from '../rest/json';
import { textOf } from './jwt';
import { type Key, loadKey } from './key-file';

const PROJECT_VARIABLES = ['GOOGLE_CLOUD_PROJECT', 'GCLOUD_PROJECT', 'GCP_PROJECT'];

export function variable(name: string): string | undefined {
  return textOf((process.env[name] || process.env[name.toLowerCase()])?.trim());
}

export function projectOfVariables(): string | undefined {
  const firebase = parseJson(variable('FIREBASE_CONFIG') ?? '{}');
  return PROJECT_VARIABLES.map(variable).find(Boolean) ?? (isRecord(firebase) ? textOf(firebase.projectId) : undefined);
}

/** The file that Application Default Credentials come from, if there is one. */
export function defaultKey(): Key | undefined {
  const named = variable('GOOGLE_APPLICATION_CREDENTIALS');
  if (named) return loadKey(named, 'GOOGLE_APPLICATION_CREDENTIALS');
  const login = gcloudFile('application_default_credentials.json');
  return login === undefined ? undefined : loadKey(login, "gcloud's folder");
}

/** The project of `gcloud config set project`. */
export function projectOfGcloud(): string | undefined {
  const read = (...path: string[]): string => {
    const file = gcloudFile(...path);
    return file === undefined ? '' : readFileSync(file, 'utf8').trim();
  };
  const active = variable('CLOUDSDK_ACTIVE_CONFIG_NAME') ?? (read('active_config') || 'default');
  const core = /^\[core\]([^[]*)/m.exec(read('configurations', `config_${active}`))?.[1] ?? '';
  return variable('CLOUDSDK_CORE_PROJECT') ?? /^project[ \t]*=[ \t]*(\S+)/m.exec(core)?.[1];
}

function gcloudFile(...path: string[]): string | undefined {
  const [home, within] = process.platform === 'win32' ? ['APPDATA', 'gcloud'] : ['HOME', '.config/gcloud'];
  const homeFolder = variable(home);
  const folder = variable('CLOUDSDK_CONFIG') ?? (homeFolder && join(homeFolder, within));
  return folder && existsSync(join(folder, ...path)) ? join(folder, ...path) : undefined;
}
