import type { IncomingMessage, ServerResponse } from 'node:http';
import { ApiError } from '../api-error';
import type { Backend } from '../backend';
export const CHANNEL_PATH = '/google.firestore.v1.Firestore/Listen/channel';
export class ChannelEndpoint {
  constructor(_backend: Backend) {}
  serve(_request: IncomingMessage, _response: ServerResponse, _search: URLSearchParams): Promise<void> {
    throw new ApiError('UNIMPLEMENTED', 'Listen is not implemented yet.');
  }
  closeAll(): void {}
}
