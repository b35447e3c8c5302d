import { enterPath, leavePath, parsePath, type Shape } from '../codec/member-path';
import type { Member, ValueCodec } from '../codec/value-codec';
import { Writer, type Edition } from '../codec/writer';
import { formatFieldPath, NAME_FIELD } from '../values/field-path';
import { ownValue } from '../values/foreign';
import { Ref } from '../values/ref';
import { fullName, lastId, parentOf, pathProblem, splitName } from '../values/resource-path';
import type { WireDocument, WireValue } from '../values/wire';

/** What a query runs over. */
export interface QuerySource {
  shape: Shape;
  database: string;
  /** The collection's path or, for a group, its id. */
  collection: string;
  group: boolean;
  /** Standard, unless given. */
  edition?: Edition;
  /** Checks an id, and resolves `CURRENT_USER`. */
  resolveId(id: unknown): string;
  /** The document that a model or result was read from. */
  storedOf(item: unknown): WireDocument | undefined;
}

/** A field that a query names. The document's name has no codec. */
export interface QueryField {
  fieldPath: string;
  codec: ValueCodec | undefined;
  /** The members that lead to it. */
  members: readonly Member[];
}

/** Resolves the paths and encodes the values of one query. */
export class QueryEncoder {
  readonly writer: Writer;
  /** Standard edition's limits on filters apply. Enterprise is left to judge a query itself. */
  readonly isStandard: boolean;

  constructor(readonly source: QuerySource) {
    const { database, edition, shape } = source;
    this.isStandard = edition !== 'enterprise';
    this.writer = new Writer({ purpose: 'operand', database, edition, subject: shape.subject });
  }

  /** Resolves a property path. Errors name that path until the next call. */
  field(text: unknown): QueryField {
    const { writer, source } = this;
    leavePath(writer);
    const path = parsePath(text, writer);
    if (path.length === 1 && (path[0] === NAME_FIELD || path[0] === source.shape.idProperty)) {
      writer.enter(path[0], NAME_FIELD);
      return { fieldPath: NAME_FIELD, codec: undefined, members: [] };
    }
    const members = enterPath(source.shape, path, writer);
    return { fieldPath: formatFieldPath(writer.storedPath), codec: members[members.length - 1].codec, members };
  }

  /** Encodes a value for a codec or, without one, for the document's name. */
  value(codec: ValueCodec | undefined, value: unknown): WireValue {
    if (value === undefined)
      this.writer.fail('the value is undefined; leave the key out to match anything, or give null');
    if (!codec) return { referenceValue: this.nameOf(value) };
    const { room } = this.writer;
    const wire = value === null ? { nullValue: null } : (codec.encode(value, this.writer) as WireValue);
    this.writer.count(wire, room);
    return wire;
  }

  /** Fails without naming a field. */
  fail(problem: string): never {
    leavePath(this.writer);
    return this.writer.fail(problem);
  }

  /** Whether the query's collection, or group, holds the document of this name. */
  covers(name: string): boolean {
    const { database, collection, group } = this.source;
    const parts = splitName(name);
    if (parts?.database !== database || pathProblem(parts.path, 'document') !== undefined) return false;
    return collection === (group ? lastId(parentOf(parts.path)) : parentOf(parts.path));
  }

  private nameOf(given: unknown): string {
    const { database, collection, group } = this.source;
    const id = ownValue(given, database);
    if (id instanceof Ref) {
      const name = fullName(id.database ?? database, id.path);
      return this.covers(name) ? name : this.writer.fail(`the Ref to ${id.path} points outside ${collection}`);
    }
    if (!group) return fullName(database, `${collection}/${this.source.resolveId(id)}`);
    const problem = pathProblem(id, 'document');
    return problem
      ? this.writer.fail(`in a collection group, give a Ref or a document's whole path: ${problem}`)
      : fullName(database, id as string);
  }
}
