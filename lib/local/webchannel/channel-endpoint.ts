import type { ServerResponse } from 'node:http';
import { invalid, toApiError } from '../api-error';
import type { Dispatcher } from '../dispatch/dispatcher';
import type { StreamMethod } from '../dispatch/handlers';
import { readBody } from '../http/body';
import { clientInfoOf } from '../http/client-info';
import type { HttpExchange } from '../http/http-route';
import { sendPage, sendText } from '../http/respond';
import { MAX_REQUEST_BYTES } from '../request/limits';
import { readDatabaseName } from '../request/read-name';
import { Channel, frame, FRAME_TYPE, KEEP_ALIVE_MS } from './channel';

const CHANNEL_PATHS = new Map<string, StreamMethod>([
  ['/google.firestore.v1.Firestore/Listen/channel', 'listen'],
  ['/google.firestore.v1.Firestore/Write/channel', 'write'],
]);
const PROTOCOL_VERSION = 8;
const SERVER_VERSION = 15;
/** A form holds several messages, and percent-encoding can triple each. The limit on a request is for one message. */
const MAX_FORM_BYTES = 12 * MAX_REQUEST_BYTES;

/** The stream that a URL's path opens over WebChannel, if any. */
export function channelMethodOf(path: string): StreamMethod | undefined {
  return CHANNEL_PATHS.get(path);
}

/** WebChannel's four requests: handshake, back channel, forward channel and terminate. */
export class ChannelEndpoint {
  readonly #channels = new Map<string, Channel>();

  constructor(private readonly dispatcher: Dispatcher) {}

  async serve(method: StreamMethod, exchange: HttpExchange): Promise<void> {
    const { request, response, search } = exchange;
    const sid = search.get('SID');
    let form: URLSearchParams;
    try {
      form = new URLSearchParams(await readBody(request, MAX_FORM_BYTES));
    } catch (error) {
      const channel = this.#find(search);
      if (!channel || toApiError(error).status === 'CANCELLED') throw error;
      // Clients take an HTTP error for a lost connection, and would send the same form for ever.
      channel.fail(error);
      return sendStatus(response, channel);
    }
    if (sid === null && request.method === 'POST') return this.#open(method, exchange, form);
    const channel = this.#find(search);
    if (!channel) return sendPage(response, 400, 'Unknown SID');
    if (search.get('TYPE') === 'terminate') {
      channel.close();
      return sendText(response, 200, FRAME_TYPE, '');
    }
    channel.acknowledge(wholeNumber(search, 'AID'));
    if (request.method === 'GET') {
      const longPollMs = search.get('CI') === '1' ? wholeNumber(search, 'TO') || KEEP_ALIVE_MS : undefined;
      return channel.attach(response, longPollMs);
    }
    const offset = wholeNumber(form, 'ofs');
    if (!channel.expects(offset)) throw invalid(`ofs=${offset} skips messages that this channel has not received.`);
    channel.receive(offset, messagesOf(form));
    sendStatus(response, channel);
  }

  closeAll(): void {
    for (const channel of this.#channels.values()) channel.close();
  }

  #find(search: URLSearchParams): Channel | undefined {
    const channel = this.#channels.get(search.get('SID') ?? '');
    return channel?.sessionId === search.get('gsessionid') ? channel : undefined;
  }

  #open(method: StreamMethod, exchange: HttpExchange, form: URLSearchParams): void {
    const { response, search } = exchange;
    if (wholeNumber(search, 'VER') !== PROTOCOL_VERSION) throw invalid(`A channel needs VER=${PROTOCOL_VERSION}.`);
    const database = readDatabaseName(search.get('database'));
    const [offset, messages] = [wholeNumber(form, 'ofs'), messagesOf(form)];
    const client = clientInfoOf('webchannel', exchange, form);
    const channel: Channel = new Channel(
      (transport) => this.dispatcher.open(method, database, client, transport),
      () => this.#channels.delete(channel.sid),
    );
    this.#channels.set(channel.sid, channel);
    channel.receive(offset, messages);
    const greeting = [[0, ['c', channel.sid, '', PROTOCOL_VERSION, SERVER_VERSION, KEEP_ALIVE_MS]]];
    response.setHeader('x-http-session-id', channel.sessionId);
    sendText(response, 200, FRAME_TYPE, frame(`${JSON.stringify(greeting)}\n`));
  }
}

function sendStatus(response: ServerResponse, channel: Channel): void {
  sendText(response, 200, FRAME_TYPE, frame(`${JSON.stringify(channel.status)}\n`));
}

function messagesOf(form: URLSearchParams): string[] {
  const fields = new Map(form);
  const messages: string[] = [];
  for (let i = 0, count = wholeNumber(form, 'count'); i < count; i++) {
    const message = fields.get(`req${i}___data__`);
    if (message === undefined) throw invalid(`The form has count=${count} but no req${i}___data__.`);
    messages.push(message);
  }
  return messages;
}

function wholeNumber(parameters: URLSearchParams, name: string): number {
  const text = parameters.get(name) ?? '0';
  if (/^-?\d{1,15}$/.test(text)) return Math.max(0, Number(text));
  throw invalid(`${name} must be a whole number, not "${text.slice(0, 100)}".`);
}
