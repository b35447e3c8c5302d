import { differences, routeTo, type Difference } from '../codec/difference';
import { enterPath, leavePath } from '../codec/member-path';
import { addTransform, encodeOrTransform, SERVER_TIME } from '../codec/transform-encoder';
import type { Member } from '../codec/value-codec';
import { Writer, type PlacedTransform, type WriterOptions } from '../codec/writer';
import { PathSet, pathsOverlap } from '../values/field-path';
import { putFieldAt, type Segments } from '../values/fields';
import type { WireFields } from '../values/wire';
import { mayBeEmpty } from './field';
import type { Mapper } from './mapper';
import { trackingOf, type QueuedTransform } from './tracking';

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
  queued: QueuedTransform[];
  rewritten: Writer['rewritten'];
  nulled: Writer['nulled'];
}

/** Encodes a model against `baseline`, which is what is stored, or undefined for a new document. */
export function draftOf(
  mapper: Mapper,
  model: object,
  baseline: WireFields | undefined,
  context: Pick<WriterOptions, 'database' | 'document' | 'tolerant'>,
): Draft {
  const { lenient, selection, transforms } = trackingOf(model);
  const { database, document, tolerant } = context;
  const options: WriterOptions = { purpose: 'save', database, subject: mapper.subject, document, lenient, tolerant };
  const codec = mapper.classOf(model);
  const writer = new Writer(options);
  const own = codec.encodeFields(model, writer, baseline);
  const queued = transforms ? [...transforms.values()].filter(({ claimed }) => !claimed) : [];
  const draft: Draft = {
    own,
    fields: own,
    differences: [],
    transforms: writer.transforms,
    queued,
    rewritten: writer.rewritten,
    nulled: writer.nulled,
  };
  const explicit =
    queued.length > 0 ? addQueued(draft, { ...mapper, root: codec }, new Writer({ ...options, purpose: 'patch' })) : [];
  if (!baseline) return draft;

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

/** Gives the stored paths of the queued transforms, which take the place of any automatic one there. */
function addQueued(draft: Draft, shape: Parameters<typeof enterPath>[0], writer: Writer): Segments[] {
  draft.fields = { ...draft.own };
  const paths = draft.queued.map(({ path, transform }) => {
    const member = enterPath(shape, path, writer).at(-1) as Member;
    const stored = [...writer.storedPath];
    if (transform.kind === 'deleteField') {
      checkDeletable(member, writer);
      putFieldAt(draft.fields, stored, undefined);
    } else encodeOrTransform(member.codec, transform, writer);
    leavePath(writer);
    return stored;
  });
  const automatic = draft.transforms.filter(({ path }) => !paths.some((other) => pathsOverlap(other, path)));
  draft.transforms = [...automatic, ...writer.transforms];
  return paths;
}

/** Refuses to delete a field without which the document could not be read. */
export function checkDeletable({ rules }: Member, writer: Writer): void {
  if (rules && !mayBeEmpty(rules) && !rules.hasDefault)
    writer.fail('the field is required, so it cannot be deleted; make it optional');
}
