import { ExportFormatError } from '../../export-files/format-error';
import { isObject } from '../../export-files/read-fields';
import { doubleValue } from '../../values/fields';
import { ownValue } from '../../values/foreign';
import type { Ref } from '../../values/ref';
import { databaseName, fullName } from '../../values/resource-path';
import type { TimestampLike } from '../../values/sdk-types';
import { Timestamp } from '../../values/timestamp';

/** A `DocumentSnapshot` of Google's server SDK, as much of it as is used here. */
export interface SdkSnapshot {
  readonly exists: boolean;
  readonly ref: { readonly path: string; readonly _path?: { projectId?: string; databaseId?: string } };
  readonly createTime?: TimestampLike;
  readonly updateTime?: TimestampLike;
  readonly _readTime?: TimestampLike;
  /** The only exact form: `data()` rounds 64-bit integers, and hides that 2.0 is a double. */
  readonly _fieldsProto?: Record<string, ProtoValue>;
}

/** A value as protobufjs holds it, in a message or in a plain object. */
type ProtoValue = Record<string, unknown> & { valueType?: string };

/** It is known by a method, which no JSON can hold. */
export function isSdkSnapshot(value: unknown): value is SdkSnapshot {
  return isObject(value) && typeof value.data === 'function' && typeof value.exists === 'boolean' && 'ref' in value;
}

/** The full name of a snapshot's document. Where its client does not know its project yet, that of `database` stands in. */
export function nameOfSnapshot({ ref }: SdkSnapshot, database: string): string {
  // A trigger's snapshot names the event's database, which need not be that of the SDK's client.
  const { projectId, databaseId } = ref._path ?? {};
  const own = projectId && databaseId ? databaseName(projectId, databaseId) : (ownValue(ref, database) as Ref).database;
  return fullName(own ?? database, ref.path);
}

/** The document of a snapshot that exists, in REST form and not yet checked. */
export function restDocumentOf(snapshot: SdkSnapshot, database: string): object {
  const { _fieldsProto: fields, createTime, updateTime } = snapshot;
  if (!isObject(fields))
    throw new ExportFormatError("the snapshot does not hold its stored form, as those of Google's server SDK do");
  return {
    name: nameOfSnapshot(snapshot, database),
    fields: restFields(fields),
    createTime: createTime && restTime(createTime.seconds, createTime.nanoseconds),
    updateTime: updateTime && restTime(updateTime.seconds, updateTime.nanoseconds),
  };
}

/** Whether the SDK made the snapshot from protocol buffers rather than from JSON. */
export function isFromProtobuf({ _fieldsProto: fields = {} }: SdkSnapshot): boolean {
  return Object.isFrozen(fields) || Object.values(fields).some((value) => 'valueType' in value);
}

function restFields(fields: object | null | undefined): object {
  return Object.fromEntries(
    Object.entries(fields ?? {}).map(([name, value]) => [name, restValue(value as ProtoValue)]),
  );
}

function restValue(value: ProtoValue): object {
  const type = value.valueType ?? Object.keys(value)[0];
  return { [type]: Object.hasOwn(CONTENTS, type) ? CONTENTS[type](value[type] as never) : value[type] };
}

/** For each type whose content differs between the two forms, the way to REST's. A default may be absent or null. */
const CONTENTS: Readonly<Record<string, (content: never) => unknown>> = {
  integerValue: restInteger,
  doubleValue: (double: number) => doubleValue(Number(double)).doubleValue,
  timestampValue: ({ seconds, nanos }: { seconds?: unknown; nanos?: number }) =>
    restTime(Number(restInteger(seconds ?? 0)), nanos ?? 0),
  bytesValue: (bytes: Uint8Array | string) =>
    typeof bytes === 'string' ? bytes : Buffer.from(bytes).toString('base64'),
  geoPointValue: ({ latitude, longitude }: { latitude?: number; longitude?: number }) => ({
    latitude: latitude ?? 0,
    longitude: longitude ?? 0,
  }),
  arrayValue: ({ values }: { values?: ProtoValue[] }) => ({ values: (values ?? []).map(restValue) }),
  mapValue: ({ fields }: { fields?: object }) => ({ fields: restFields(fields) }),
};

/** Text and numbers are as REST has them. A `Long` is two halves. */
function restInteger(integer: unknown): unknown {
  if (!isObject(integer)) return integer;
  return String((BigInt(integer.high as number) << 32n) + BigInt((integer.low as number) >>> 0));
}

function restTime(seconds: number, nanoseconds: number): string {
  return new Timestamp(seconds, nanoseconds).toString();
}
