import type { Database } from '../database';
import type { JsonObject } from '../request/proto-json';
import type { OnHangUp } from '../transaction/lock-table';

/** One REST call, past routing. */
export interface Call {
  database: Database;
  /** The full name in the URL, without its verb. */
  resource: string;
  body: unknown;
  /** The URL's parameters, nested like a body: `mask.fieldPaths=a` is `{ mask: { fieldPaths: 'a' } }`. */
  parameters: JsonObject;
  onHangUp: OnHangUp;
}
