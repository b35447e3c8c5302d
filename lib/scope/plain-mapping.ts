import { isDeepStrictEqual } from 'node:util';
import type { PartialWithFieldValue, WithFieldValue } from '../codec/data-types';
import { messageOf, valueUnder } from '../codec/kinds';
import type { Shape } from '../codec/member-path';
import { plainCodec } from '../codec/open-codec';
import { formatPlace, type Step } from '../codec/place';
import { Reader } from '../codec/reader';
import type { Members } from '../codec/value-codec';
import { DecodeError, EncodeError, QueryError, ValidationError, type DecodeIssue } from '../errors';
import type { ReadManner } from '../model/mapper';
import { metaOf, type DocumentMeta } from '../model/model';
import { splitFieldPath } from '../values/field-path';
import type { Segments } from '../values/fields';
import { pathOfName } from '../values/resource-path';
import { isTransform } from '../values/transforms';
import type { WireDocument } from '../values/wire';
import type { MergeOptions } from '../write/patch-entries';
import type { Mapping } from './mapping';

/** The fields of a document that nothing more is known about. */
export type DocumentData = Record<string, unknown>;

/** A document of plain data. */
export interface PlainDocument<T = DocumentData> extends DocumentMeta {
  data: T;
}

/** What a converter reads from. */
export interface ConverterSnapshot<Stored = DocumentData> extends DocumentMeta {
  data(): Stored;
  /** The value at a dotted path. */
  get(path: string): unknown;
}

/** Maps between an application's type and the stored one, in the shape of the official SDK's converters. */
export interface Converter<App, Stored = DocumentData> {
  /** In a merge it gets partial data, and the merge's options. */
  toFirestore(
    data: WithFieldValue<App> | PartialWithFieldValue<App> | App,
    options?: MergeOptions,
  ): WithFieldValue<Stored> | PartialWithFieldValue<Stored>;
  fromFirestore(snapshot: ConverterSnapshot<Stored>): App;
}

interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly SchemaIssue[] };

/** A Standard Schema, such as zod's or valibot's: as much of it as is used here. */
export interface StandardSchema<Input = unknown, Output = Input> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

/** The document that each result was read from, for cursors and `modify`. */
const sources = new WeakMap<object, WireDocument>();
/** The documents among those that were read with `select`. */
const selected = new WeakSet<WireDocument>();

/** Plain data, perhaps with a schema on what is stored and a converter on top of that. */
export class PlainMapping implements Mapping<PlainDocument<unknown>> {
  readonly shape: Shape = { subject: 'plain data', root: plainCodec };
  readonly whyNotInPart: string | undefined;
  readonly verify: ((item: PlainDocument<unknown>) => Promise<void>) | undefined;

  constructor(
    readonly schema?: StandardSchema,
    readonly converter?: Converter<unknown, unknown>,
  ) {
    if (!schema && !converter) return;
    this.whyNotInPart = 'a converter or schema works on whole documents';
    this.verify = async (item) => void (item.data = this.fromStored(item, await this.parse(item)));
  }

  decode(document: WireDocument, _json?: string, manner?: ReadManner): PlainDocument<unknown> {
    const reader = new Reader();
    const data = plainCodec.record.decode({ mapValue: { fields: document.fields } }, reader);
    if (reader.faults.length > 0) reader.finish(this.shape.subject, pathOfName(document.name));
    const { id, path, createTime, updateTime } = metaOf(document);
    const item = { id, path, data, createTime, updateTime };
    sources.set(item, document);
    if (manner?.selection) selected.add(document);
    return item;
  }

  dataOf(item: PlainDocument<unknown>): unknown {
    return item.data;
  }

  storedOf(item: unknown): WireDocument | undefined {
    return sources.get(item as object);
  }

  isSelected(item: PlainDocument<unknown>): boolean {
    return selected.has(sources.get(item) as WireDocument);
  }

  membersOf(): Members {
    return plainCodec.members;
  }

  /** Makes a result that the user holds the same as a newer one. */
  replace<Held extends object>(held: Held, fresh: PlainDocument<unknown>): Held {
    sources.set(held, sources.get(fresh) as WireDocument);
    return Object.assign(held, fresh);
  }

  /** The stored form of the application's data. */
  toStored(data: unknown, merge?: MergeOptions): unknown {
    if (!this.converter) return data;
    try {
      return merge ? this.converter.toFirestore(data, merge) : this.converter.toFirestore(data);
    } catch (cause) {
      throw new EncodeError(`The converter's toFirestore() failed: ${messageOf(cause)}`, { cause });
    }
  }

  /** Checks a whole document that is to be written. What a transform will store cannot be checked. */
  async check(stored: unknown, path: string): Promise<void> {
    const { issues = [] } = (await this.schema?.['~standard'].validate(stored)) ?? {};
    const broken = issues.filter((issue) => !passesTransform(stored, stepsOf(issue)));
    if (broken.length > 0)
      throw new ValidationError(
        path,
        broken.map((issue) => ({ path: formatPlace(stepsOf(issue)), message: issue.message })),
      );
  }

  /** Checks the result of `modify`, whose callback edited what the schema gives, not what it takes. */
  async checkEdits(stored: unknown, edits: readonly { path: Segments }[], document: string): Promise<void> {
    await this.check(stored, document);
    const once = await this.schema?.['~standard'].validate(stored);
    if (!once || once.issues || this.converter) return;
    const twice = await this.schema?.['~standard'].validate(once.value);
    if (!twice || twice.issues) return;
    const shifted = edits.find(
      ({ path }) => !isDeepStrictEqual(path.reduce(valueUnder, once.value), path.reduce(valueUnder, twice.value)),
    );
    if (!shifted) return;
    const path = formatPlace(shifted.path);
    const message = `Cannot modify ${document}: the schema transforms ${path}, so the edited value would not read back. Use update(), or a converter.`;
    throw new EncodeError(message, { path, document });
  }

  private async parse({ data, path }: PlainDocument<unknown>): Promise<unknown> {
    if (!this.schema) return data;
    const result = await this.schema['~standard'].validate(data);
    if (!result.issues) return result.value;
    const issues = result.issues.map((issue): DecodeIssue => {
      const found = stepsOf(issue).map(String).reduce(valueUnder, data);
      const kind = found === undefined ? 'keyNotFound' : found === null ? 'valueNotFound' : 'dataCorrupted';
      return { kind, path: formatPlace(stepsOf(issue)), message: issue.message };
    });
    throw new DecodeError('its schema asks', path, issues);
  }

  private fromStored({ id, path, createTime, updateTime }: DocumentMeta, stored: unknown): unknown {
    if (!this.converter) return stored;
    const get = (text: string): unknown => {
      const segments = splitFieldPath(text, true);
      if (!segments) throw new QueryError(`${JSON.stringify(text)} is not a field path.`);
      return segments.reduce(valueUnder, stored);
    };
    try {
      return this.converter.fromFirestore({ id, path, createTime, updateTime, data: () => stored, get });
    } catch (cause) {
      const issue: DecodeIssue = {
        kind: 'dataCorrupted',
        path: '',
        message: `fromFirestore() failed: ${messageOf(cause)}`,
      };
      throw new DecodeError('its converter asks', path, [issue], { cause });
    }
  }
}

function stepsOf({ path = [] }: SchemaIssue): Step[] {
  return path
    .map((step) => (typeof step === 'object' ? step.key : step))
    .map((key) => (typeof key === 'number' ? key : String(key)));
}

function passesTransform(data: unknown, steps: readonly Step[]): boolean {
  let value = data;
  return steps.some((step) => isTransform((value = valueUnder(value, String(step)))));
}
