// One line of the export format, version 1: `{ "path", "fields", "createTime", "updateTime" }`.
// A line without a `version` member is of version 1. Any later version has to write that member.
import { pathProblem, splitName } from '../values/resource-path';
import { parseTimestamp } from '../values/timestamp';
import type { WireDocument, WireFields } from '../values/wire';
import { ExportFormatError } from './format-error';
import { isObject, readFields } from './read-fields';
import { moveReferences, OWN_DATABASE } from './references';

/** A document of an export. Google's exports have no times, and a line may leave them out. */
export interface ExportedDocument {
  /** Such as `books/dune`. */
  path: string;
  fields: WireFields;
  createTime?: string;
  updateTime?: string;
}

const VERSION = 1;
const NOT_ASCII = /[\u007f-\uffff]/g;

/** A stored document as one line, without a line break. It is pure ASCII, which no editor's or shell's encoding alters. */
export function formatLine({ name, fields = {}, createTime, updateTime }: WireDocument): string {
  const { database, path } = splitName(name)!;
  const line = JSON.stringify({ path, fields: moveReferences(fields, database, OWN_DATABASE), createTime, updateTime });
  return line.replace(NOT_ASCII, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Reads and checks one line. Its references into the exported database then point into `database`. */
export function parseLine(line: string, database: string): ExportedDocument {
  const json = parseObject(line);
  const { path, fields, createTime, updateTime, version = VERSION, ...others } = json;
  if (version !== VERSION) {
    throw new ExportFormatError(`this is not version ${VERSION} of the export format. Upgrade kindling-odm to read it`);
  }
  const [stray] = Object.keys(others);
  if (stray !== undefined) {
    throw new ExportFormatError(
      `unknown member ${JSON.stringify(stray.slice(0, 60))}. A line has "path", "fields", "createTime" and "updateTime"`,
    );
  }
  const problem = path === undefined ? 'it is missing' : pathProblem(path, 'document');
  if (problem !== undefined) throw new ExportFormatError(`"path" is wrong: ${problem}`);
  const document = {
    path: path as string,
    fields: moveReferences(readFields(fields), OWN_DATABASE, database),
    createTime: optionalTime('createTime', createTime),
    updateTime: optionalTime('updateTime', updateTime),
  };
  // JSON.parse keeps only the last member of a name. By now the line is known not to nest too deeply to count.
  if (membersWritten(line) === membersIn(json)) return document;
  throw new ExportFormatError('an object has two members of the same name, so one of them would be lost');
}

/** Counts the colons that are outside strings in valid JSON. */
function membersWritten(line: string): number {
  let count = 0;
  for (let at = 0, inString = false; at < line.length; at++) {
    const character = line[at];
    if (character === '\\') at++;
    else if (character === '"') inString = !inString;
    else if (character === ':' && !inString) count++;
  }
  return count;
}

function membersIn(json: unknown): number {
  if (typeof json !== 'object' || json === null) return 0;
  const values: unknown[] = Object.values(json);
  return values.reduce((count: number, value) => count + membersIn(value), Array.isArray(json) ? 0 : values.length);
}

function parseObject(line: string): Record<string, unknown> {
  let json: unknown;
  try {
    json = JSON.parse(line);
  } catch (error) {
    // The parser's own message may quote stored values.
    const position = /at position (\d+)/.exec((error as Error).message)?.[1];
    const column = position === undefined ? '' : ` at column ${Number(position) + 1}`;
    throw new ExportFormatError(`this is not valid JSON${column}. Each document must be whole, on a line of its own`);
  }
  if (isObject(json)) return json;
  throw new ExportFormatError('a line must hold one JSON object, with "path" and "fields"');
}

function optionalTime(member: string, time: unknown): string | undefined {
  if (time === undefined || parseTimestamp(time as string)) return time as string | undefined;
  throw new ExportFormatError(`"${member}" must be a time such as 2030-01-01T12:00:00Z`);
}
