import { invalid, type ApiError } from '../api-error';

/** The size of the largest request, as JSON or as a protocol buffer. Google documents 10 MiB, and allows 11. */
export const MAX_REQUEST_BYTES = 11 * 1024 * 1024;

export function requestTooLarge(): ApiError {
  return invalid(`Request payload size exceeds the limit: ${MAX_REQUEST_BYTES} bytes.`);
}
