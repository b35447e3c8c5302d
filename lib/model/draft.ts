import { differences, routeTo, type Difference } from '../codec/difference';
import { valueUnder } from '../codec/kinds';
import { enterPath, leavePath, type Shape } from '../codec/member-path';
import { addTransform, encodeOrTransform, SERVER_TIME } from '../codec/transform-encoder';
import type { Member } from '../codec/value-codec';
import { Writer, type PlacedTransform, type WriterOptions } from '../codec/writer';
import { formatFieldPath, PathSet, pathsOverlap } from '../values/field-path';
import { fieldAt, putFieldAt, type Segments } from '../values/fields';
import { MAX_DOCUMENT_BYTES } from '../values/size';
import type { WireFields } from '../values/wire';
import { encodeDefault, mayBeEmpty } from './field';
import type { Mapper } from './mapper';
import type { QueuedTransform } from './pending-transforms';
import { trackingOf } from './tracking';

/** What a save of a model would do. */
export interface Draft {
  /** The whole document as the model has it. */
  own: WireFields;
  /** The same, less what queued transforms delete: what will be stored before the server's transforms run. */
  fields: WireFields;
  /** Where `fields` differs from the baseline. Not worked out for a new document. */
  differences: Difference[];
  transforms: PlacedTransform[];
  /** The queued transforms among them. */
  queued: readonly QueuedTransform[];
  /** Their places, in stored names, and whether each lies in a default that this save is the first to store. */
  targets: { path: Segments; inDefault: boolean }[];
  rewritten: Writer['rewritten'];
  nulled: Writer['nulled'];
  /** The least that a new document takes in storage. Not known with queued transforms, whose operands add to it. */
  leastSize: number | undefined;
}

/** Encodes a model against `baseline`, which is what is stored, or undefined for a new document. */
export function draftOf(
  mapper: Mapper,
  model: object,
  baseline: WireFields | undefined,
  context: Pick<WriterOptions, 'database' | 'document' | 'tolerant' | 'edition'>,
): Draft {
  const tracking = trackingOf(model);
  const { lenient, selection, transforms } = tracking;
  const { database, document, tolerant, edition } = context;
  const { subject } = mapper;
  const options: WriterOptions = { purpose: 'save', edition, database, subject, document, lenient, tolerant };
  const codec = mapper.classOf(model);
  const writer = new Writer(options);
  const own = codec.encodeFields(model, writer, baseline);
  const queued = transforms.length > 0 ? transforms.filter((one) => !tracking.queue.isClaimed(one)) : transforms;
  const draft: Draft = {
    own,
    fields: own,
    differences: [],
    transforms: writer.transforms,
    queued,
    targets: [],
    rewritten: writer.rewritten,
    nulled: writer.nulled,
    leastSize: baseline || queued.length > 0 ? undefined : MAX_DOCUMENT_BYTES - writer.room,
  };
  if (queued.length > 0)
    addQueued(draft, model, { ...mapper, root: codec }, new Writer({ ...options, purpose: 'patch' }));
  if (!baseline) return draft;

  const explicit = draft.targets.map(({ path }) => path);
  draft.differences = differences(codec, baseline, draft.fields, selection);
  // Another writer may have stored what looks absent here, so a queued deletion is always sent.
  for (const [i, { transform }] of queued.entries()) {
    const path = explicit[i];
    if (transform.kind !== 'deleteField' || draft.differences.some((other) => pathsOverlap(other.path, path))) continue;
    draft.differences.push({ path, route: routeTo(codec, path), before: undefined, after: undefined });
  }
  if (writer.touches.length === 0) return draft;
  const changed = new PathSet([...draft.differences, ...draft.transforms].map(({ path }) => path));
  const stamper = new Writer(options);
  for (const { path, scope } of writer.touches) {
    if (!changed.hasUnder(scope) || explicit.some((other) => pathsOverlap(other, path))) continue;
    stamper.storedPath.splice(0, Infinity, ...path);
    addTransform(stamper, SERVER_TIME);
  }
  draft.transforms.push(...stamper.transforms);
  return draft;
}

/** Encodes the queued transforms, which take the place of any automatic one at their paths. */
function addQueued(draft: Draft, model: object, shape: Shape, writer: Writer): void {
  const removed: Segments[] = [];
  const defaults = new Set<string>();
  for (const { path, transform } of draft.queued) {
    const members = enterPath(shape, path, writer);
    const stored = [...writer.storedPath];
    const member = members[members.length - 1];
    if (transform.kind === 'deleteField') checkDeletable(member, writer);
    else encodeOrTransform(member.codec, transform, writer);
    leavePath(writer);
    const inDefault = storeDefaultAround(draft.own, model, members, writer, defaults);
    draft.targets.push({ path: stored, inDefault });
    if (inDefault || transform.kind === 'deleteField') removed.push(stored);
  }
  draft.fields = { ...draft.own };
  for (const path of removed) putFieldAt(draft.fields, path, undefined);
  const targets = new PathSet(draft.targets.map(({ path }) => path));
  draft.transforms = [...draft.transforms.filter(({ path }) => !targets.overlaps(path)), ...writer.transforms];
}

/** Adds to `fields` the unstored default around a transform, whose new map would hide it. Returns whether there is one. */
function storeDefaultAround(
  fields: WireFields,
  model: object,
  members: readonly Member[],
  writer: Writer,
  added: Set<string>,
): boolean {
  let value: unknown = model;
  for (const [depth, member] of members.slice(0, -1).entries()) {
    const path = members.slice(0, depth + 1).map(({ stored }) => stored);
    value = valueUnder(value, member.property);
    if (added.has(formatFieldPath(path))) return true;
    if (value == null || fieldAt(fields, path)?.mapValue) continue;
    const wire = encodeDefault(member, value, writer.scratch());
    if (Object.keys(wire?.mapValue?.fields ?? {}).length === 0) continue;
    putFieldAt(fields, path, wire);
    added.add(formatFieldPath(path));
    return true;
  }
  return false;
}

/** Refuses to delete a field without which the document could not be read. */
export function checkDeletable({ rules }: Member, writer: Writer): void {
  if (rules && !mayBeEmpty(rules) && !rules.hasDefault)
    writer.fail('the field is required, so it cannot be deleted; make it optional');
}
