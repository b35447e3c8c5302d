/** Exported data cannot be read or written. Callers in the client turn it into one of the public errors. */
export class ExportFormatError extends Error {
  override name = 'ExportFormatError';
}

/** Runs `read`, and puts `place`, such as `books.jsonl, line 3`, before the message of a format error. */
export function atPlace<R>(place: string, read: () => R): R {
  try {
    return read();
  } catch (error) {
    throw error instanceof ExportFormatError ? new ExportFormatError(`${place}: ${error.message}`) : error;
  }
}
