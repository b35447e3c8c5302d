import { DATABASE, pathOf, ROOT } from './wire';

export const queryTarget = (targetId: number, query: object = {}, more: object = {}) => ({
  addTarget: {
    targetId,
    query: { parent: ROOT, structuredQuery: { from: [{ collectionId: 'c' }], ...query } },
    ...more,
  },
});

/** The raw requests of one WebChannel session. */
export class RawChannel {
  session: Record<string, string> = {};
  greeting = '';
  /** The id of the last array read, and the text of every frame. */
  lastId = 0;
  frames: string[] = [];
  #offset = 0;
  #arrays?: AsyncGenerator<[number, any]>;

  constructor(
    private readonly host: string,
    private readonly method: 'Listen' | 'Write' = 'Listen',
  ) {}

  static open(host: string, ...requests: object[]): Promise<RawChannel> {
    return new RawChannel(host).shakeHands(...requests);
  }

  async shakeHands(...requests: object[]): Promise<this> {
    const response = await this.post({ CVER: '22', 'X-HTTP-Session-Id': 'gsessionid' }, requests);
    this.greeting = await response.text();
    const SID = JSON.parse(this.greeting.slice(this.greeting.indexOf('\n')))[0][1][1];
    this.session = { SID, gsessionid: response.headers.get('x-http-session-id')! };
    return this;
  }

  request(parameters: Record<string, string>, init?: RequestInit): Promise<Response> {
    const search = new URLSearchParams({ VER: '8', database: DATABASE, ...this.session, ...parameters });
    return fetch(`http://${this.host}/google.firestore.v1.Firestore/${this.method}/channel?${search}`, init);
  }

  post(parameters: Record<string, string>, requests: object[], offset = this.#offset): Promise<Response> {
    const body = new URLSearchParams({ count: String(requests.length), ofs: String(offset) });
    requests.forEach((request, i) => body.set(`req${i}___data__`, JSON.stringify({ database: DATABASE, ...request })));
    this.#offset = offset + requests.length;
    return this.request({ RID: '1', ...parameters }, { method: 'POST', body });
  }

  async send(...requests: object[]): Promise<string> {
    return (await this.post({ AID: String(this.lastId) }, requests)).text();
  }

  /** Opens a back channel, from which `next` reads. */
  async attach(parameters: Record<string, string> = {}): Promise<Response> {
    const response = await this.request({
      RID: 'rpc',
      TYPE: 'xmlhttp',
      CI: '0',
      AID: String(this.lastId),
      ...parameters,
    });
    this.#arrays = this.#read(response);
    return response;
  }

  /** The next payload, or undefined at the end of the back channel. */
  async next() {
    if (!this.#arrays) await this.attach();
    const { value } = await this.#arrays!.next();
    if (value) this.lastId = value[0];
    return value?.[1];
  }

  /** The ListenResponses up to and with the next consistency point or removal, across back channels. */
  async responses(): Promise<any[]> {
    for (const responses: any[] = []; ;) {
      const payload = await this.next();
      if (payload === undefined && !(await this.attach()).ok) throw new Error('The channel is gone.');
      if (payload === undefined || payload[0] === 'noop') continue;
      if (!Array.isArray(payload)) throw new Error(`The stream failed: ${JSON.stringify(payload)}`);
      responses.push(payload[0]);
      const change = payload[0].targetChange;
      if (change && (!change.targetIds || change.targetChangeType === 'REMOVE')) return responses;
    }
  }

  /** The same, a short line each. */
  async lines(): Promise<string[]> {
    return (await this.responses()).map(describeResponse);
  }

  async *#read(response: Response): AsyncGenerator<[number, any]> {
    const decoder = new TextDecoder();
    let text = '';
    for await (const bytes of response.body as any) {
      text += decoder.decode(bytes, { stream: true });
      for (let start: number; (start = text.indexOf('\n') + 1) > 0 && text.length >= start + parseInt(text);) {
        const end = start + parseInt(text);
        const json = text.slice(start, end);
        text = text.slice(end);
        this.frames.push(json);
        yield* JSON.parse(json);
      }
    }
  }
}

export function describeResponse({ targetChange, documentChange, documentDelete, documentRemove, filter }): string {
  if (targetChange)
    return targetChange.targetIds ? `${targetChange.targetChangeType} ${targetChange.targetIds}` : 'point';
  if (filter) return `count ${filter.count}`;
  if (documentDelete) return `delete ${pathOf(documentDelete.document)} from ${documentDelete.removedTargetIds}`;
  if (documentRemove) return `remove ${pathOf(documentRemove.document)} from ${documentRemove.removedTargetIds}`;
  const { document, targetIds, removedTargetIds } = documentChange;
  return `change ${pathOf(document.name)} in ${targetIds}${removedTargetIds ? ` from ${removedTargetIds}` : ''}`;
}
