import { homedir } from 'node:os';
import type { Usage } from '../client/usage';
import { AuthError, FirestoreError } from '../errors';
import { counted } from '../tools/command/terminal';
import { CHECKS, type CheckName, type Findings } from './doctor-checks';
import { remedyFor } from './doctor-remedies';

interface CheckReport {
  name: CheckName;
  result: 'ok' | 'failed' | 'skipped';
  durationMs?: number;
  /** An `AuthError`'s code, a `FirestoreError`'s status, or another error's name. */
  code?: string;
  message?: string;
  remedy?: string;
}

/** What `kindling doctor --json` prints. */
export interface DoctorReport {
  ok: boolean;
  interrupted: boolean;
  versions: { kindling: string; node: string; platform: string };
  database?: string;
  origin?: string;
  emulated?: boolean;
  checks: CheckReport[];
  usage: Usage;
}

const MAX_MESSAGE_LENGTH = 1000;

/** Text of these shapes is hidden wherever it shows: other parties write the messages, and may quote a request. */
const PRIVATE_TEXT: readonly (readonly [RegExp, string])[] = [
  [/-----BEGIN[A-Z ]*-----.*?(-----END[A-Z ]*-----|$)/gs, '[key]'],
  [/\b(?:eyJ|ya29\.|1\/\/|AIza|GOCSPX-)[\w.~+/=-]{8,}|(?<=Bearer |Basic )[\w.~+/=-]{16,}/g, '[token]'],
  [/(?<=:\/\/)[^\s/]*@/g, '[login]@'],
  [/[\w.+-]+(?:@|%40)[\w-]+(?:\.[\w-]+)+/g, '[address]'],
];

/** The report of a run, without tokens, keys, logins, email addresses or this machine's paths. */
export function reportOf(findings: Findings, credentialsFlag: string | undefined): DoctorReport {
  const { outcomes, target, interrupted, usage = { reads: 0, writes: 0, deletes: 0 } } = findings;
  const keyFiles = [credentialsFlag, process.env.GOOGLE_APPLICATION_CREDENTIALS];
  const checks = (Object.keys(CHECKS) as CheckName[]).map((name): CheckReport => {
    const { durationMs, error } = outcomes[name] ?? {};
    if (!error) return { name, result: durationMs === undefined ? 'skipped' : 'ok', durationMs };
    const code = error instanceof AuthError ? error.code : error instanceof FirestoreError ? error.status : error.name;
    const message = withoutPrivateText(error.message, findings.secrets, keyFiles);
    return { name, result: 'failed', durationMs, code, message, remedy: remedyFor(name, error, findings) };
  });
  const { version } = require('kindling-odm/package.json') as { version: string };
  const versions = { kindling: version, node: process.version, platform: `${process.platform} ${process.arch}` };
  const ok = !interrupted && checks.every(({ result }) => result === 'ok');
  return { ok, interrupted, versions, ...target, checks, usage };
}

function withoutPrivateText(message: string, secrets: string[], keyFiles: (string | undefined)[]): string {
  let text = message;
  for (const secret of secrets) text = text.replaceAll(secret, '[token]');
  for (const file of keyFiles) {
    const path = file?.trim().replace(/^(['"])(.*)\1$/s, '$2');
    if (path && /[./\\]/.test(path)) text = text.replaceAll(path, '[path]');
  }
  if (homedir().length > 1) text = text.replaceAll(homedir(), '~');
  // The patterns are quadratic at worst, so the text is cut first, at a space, where no secret is split.
  if (text.length > MAX_MESSAGE_LENGTH) text = `${text.slice(0, MAX_MESSAGE_LENGTH).replace(/\S*$/, '')}…`;
  for (const [shape, label] of PRIVATE_TEXT) text = text.replace(shape, label);
  return text.replace(/[\s\p{Cc}]+/gu, ' ').trim();
}

/** The report as text for a person. */
export function formatReport({
  ok,
  interrupted,
  versions,
  database,
  origin,
  emulated,
  checks,
  usage,
}: DoctorReport): string {
  const lines = [`kindling-odm ${versions.kindling}, Node ${versions.node}, ${versions.platform}`];
  if (database) lines.push(`Database: ${database}, ${emulated ? 'on the emulator at' : 'at'} ${origin}`);
  lines.push('');
  for (const { name, result, durationMs, code, message, remedy } of checks) {
    const time = durationMs === undefined ? '' : ` (${durationMs} ms)`;
    lines.push(`${(result === 'failed' ? 'FAILED' : result).padEnd(9)}${CHECKS[name]}${time}`);
    if (result === 'failed') lines.push(`         ${code}: ${message}`, `         Remedy: ${remedy}`);
  }
  const failed = checks.filter(({ result }) => result === 'failed').length;
  const verdict = ok ? 'All checks passed.' : interrupted ? 'Interrupted.' : `${counted(failed, 'check')} failed.`;
  const used = [counted(usage.reads, 'read'), counted(usage.writes, 'write'), counted(usage.deletes, 'delete')];
  return [...lines, '', `${verdict} Used ${used.join(', ')}.`].join('\n');
}
