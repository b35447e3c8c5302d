const MS_PER_UNIT: Readonly<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

/** A status's text as the `grpc-message` trailer carries it: UTF-8, percent-encoded. */
export function encodeGrpcMessage(text: string): string {
  // HTTP/2 forbids a space at either end of a header's value.
  return text.toWellFormed().replace(/[^ -$&-~]+|^ | $/g, encodeURIComponent);
}

/** The text of a `grpc-message` trailer. An escape that is not valid is kept as it came. */
export function decodeGrpcMessage(header: string): string {
  return header.replace(/(?:%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

/** The milliseconds of a `grpc-timeout` header, such as `1500m`, or undefined if it is not valid. */
export function parseGrpcTimeout(header: string): number | undefined {
  const match = /^(\d{1,8})([HMSmun])$/.exec(header);
  return match ? Number(match[1]) * MS_PER_UNIT[match[2]] : undefined;
}
