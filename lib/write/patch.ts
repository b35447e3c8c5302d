import { enterPath, leavePath, type Shape } from '../codec/member-path';
import { NULL_VALUE } from '../codec/open-codec';
import { encodeOrTransform, SERVER_TIME } from '../codec/transform-encoder';
import type { Member, Members } from '../codec/value-codec';
import type { Writer } from '../codec/writer';
import { checkDeletable } from '../model/draft';
import { mayBeEmpty } from '../model/field';
import { formatFieldPath, PathSet, startsWithPath } from '../values/field-path';
import { putFieldAt, type Segments } from '../values/fields';
import { comparePaths } from '../values/ordering';
import { isTransform } from '../values/transforms';
import type { WireFields, WireValue } from '../values/wire';
import type { Content } from './document-write';
import { failAt, isDeletion, type PatchEntry } from './patch-entries';

/** What a patch or merge writes: what it names, and the `on: 'update'` timestamps. */
export function encodePatch(
  shape: Shape,
  entries: readonly PatchEntry[],
  writer: Writer,
): Content & { mask: Segments[] } {
  checkOverlaps(entries, writer);
  const fields: WireFields = {};
  const copies = new Set<WireFields>();
  const mask: Segments[] = [];
  const named: Segments[] = [];
  const stamps = new Map<string, Segments>();
  if (entries.length > 0) collectStamps(shape.root.members, [], stamps);

  for (const { path, value } of entries) {
    const members = enterPath(shape, path, writer);
    const stored = [...writer.storedPath];
    const wire = encodeEntry(members[members.length - 1], value, writer);
    leavePath(writer);
    if (wire !== undefined) putFieldAt(fields, stored, wire, copies);
    if (!isTransform(value) || isDeletion(value)) mask.push(stored);
    named.push(stored);
    members
      .slice(0, -1)
      .forEach(({ codec }, depth) => collectStamps(codec.members, stored.slice(0, depth + 1), stamps));
  }

  const written = new PathSet(stamps.size > 0 ? named : []);
  for (const [fieldPath, path] of stamps) {
    if (!written.overlaps(path)) writer.transforms.push({ path, transform: { fieldPath, ...SERVER_TIME } });
  }
  return { fields, mask, transforms: writer.transforms };
}

function encodeEntry(member: Member, value: unknown, writer: Writer): WireValue | undefined {
  const { rules, codec } = member;
  if (isDeletion(value)) return void checkDeletable(member, writer);
  if (value === null && rules && mayBeEmpty(rules)) return rules.explicitNull ? NULL_VALUE : undefined;
  return encodeOrTransform(codec, value, writer);
}

function checkOverlaps(entries: readonly PatchEntry[], writer: Writer): void {
  const paths = entries.map(({ path }) => path).sort(comparePaths);
  const clash = paths.findIndex((path, i) => i > 0 && startsWithPath(path, paths[i - 1]));
  if (clash > 0)
    failAt(
      paths[clash],
      `it overlaps ${formatFieldPath(paths[clash - 1])}, which is written too; keep one of them`,
      writer,
    );
}

/** The `on: 'update'` timestamps of a class, and of the nested objects that a stamp cannot leave incomplete. */
function collectStamps(
  members: Members | undefined,
  prefix: Segments,
  stamps: Map<string, Segments>,
  outer: Members[] = [],
): void {
  if (!members?.declared || outer.includes(members)) return;
  for (const { stored, rules, codec } of members.shared ?? members.declared) {
    if (rules?.serverTimestamp === 'update') stamps.set(formatFieldPath([...prefix, stored]), [...prefix, stored]);
    if (!rules || mayBeEmpty(rules) || codec.element || !codec.members?.declared) continue;
    const standsAlone = codec.members.declared.every(
      (inner) => inner.rules && (mayBeEmpty(inner.rules) || inner.rules.hasDefault),
    );
    if (!rules.hasDefault || standsAlone)
      collectStamps(codec.members, [...prefix, stored], stamps, [...outer, members]);
  }
}
