import type { ServerResponse } from 'node:http';
import type { News } from './protocol';

/** News is gathered for this long, so that a busy server does not keep a page redrawing. */
const GATHER_MS = 100;

/** Tells the open pages, by server-sent events, which of their parts are out of date. */
export class NewsFeed {
  readonly #pages = new Set<ServerResponse>();
  #gathered: News | undefined;

  subscribe(response: ServerResponse): void {
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    response.write('retry: 1000\n\n');
    this.#pages.add(response);
    response.on('close', () => this.#pages.delete(response));
  }

  publish(part: keyof News): void {
    if (this.#pages.size === 0) return;
    if (!this.#gathered) setTimeout(() => this.#send(), GATHER_MS).unref();
    (this.#gathered ??= {})[part] = true;
  }

  #send(): void {
    for (const page of this.#pages) page.write(`data: ${JSON.stringify(this.#gathered)}\n\n`);
    this.#gathered = undefined;
  }
}
