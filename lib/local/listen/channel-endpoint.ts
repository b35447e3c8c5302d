import { invalid } from '../api-error';
import type { Dispatcher } from '../dispatch/dispatcher';
import { callerOf } from '../http/caller';
import type { HttpExchange } from '../http/http-route';
import { readBody } from '../http/body';
import { sendPage, sendText } from '../http/respond';
import { Channel, frame, FRAME_TYPE, KEEP_ALIVE_MS } from './channel';

export const CHANNEL_PATH = '/google.firestore.v1.Firestore/Listen/channel';

const PROTOCOL_VERSION = 8;
const SERVER_VERSION = 15;
const DATABASE_NAME = /^projects\/[^/]+\/databases\/[^/]+$/;

/** WebChannel's four requests: handshake, back channel, forward channel and terminate. */
export class ChannelEndpoint {
  readonly #channels = new Map<string, Channel>();

  constructor(private readonly dispatcher: Dispatcher) {}

  async serve(exchange: HttpExchange): Promise<void> {
    const { request, response, search } = exchange;
    const form = new URLSearchParams(await readBody(request));
    const sid = search.get('SID');
    if (sid === null && request.method === 'POST') return this.#open(exchange, form);
    const channel = this.#channels.get(sid ?? '');
    if (!channel || channel.sessionId !== search.get('gsessionid')) return sendPage(response, 400, 'Unknown SID');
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
    sendText(response, 200, FRAME_TYPE, frame(`${JSON.stringify(channel.status)}\n`));
  }

  closeAll(): void {
    for (const channel of this.#channels.values()) channel.close();
  }

  #open(exchange: HttpExchange, form: URLSearchParams): void {
    const { response, search } = exchange;
    if (wholeNumber(search, 'VER') !== PROTOCOL_VERSION) throw invalid(`A channel needs VER=${PROTOCOL_VERSION}.`);
    const database = search.get('database') ?? '';
    if (!DATABASE_NAME.test(database)) throw invalid('A channel needs database=projects/P/databases/D.');
    const [offset, messages] = [wholeNumber(form, 'ofs'), messagesOf(form)];
    const caller = callerOf('webchannel', exchange, form);
    const channel: Channel = new Channel(
      (transport) => this.dispatcher.open('listen', database, caller, transport),
      () => this.#channels.delete(channel.sid),
    );
    this.#channels.set(channel.sid, channel);
    channel.receive(offset, messages);
    const greeting = [[0, ['c', channel.sid, '', PROTOCOL_VERSION, SERVER_VERSION, KEEP_ALIVE_MS]]];
    response.setHeader('x-http-session-id', channel.sessionId);
    sendText(response, 200, FRAME_TYPE, frame(`${JSON.stringify(greeting)}\n`));
  }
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
