import type { LoggedRequest } from '../protocol';
import { call, coalesce } from './api';
import { byId, fill, h, keyed, redraw } from './dom';
import { focusList, withTabStop } from './list';
import { pointerReleased } from './pointer';
import { outcomeOf, requestDetail, userOf } from './request-detail';

const CLOCK = new Intl.DateTimeFormat('en-GB', {
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  fractionalSecondDigits: 3,
});

/** The recent requests of every client, newest first, and the one that the user has chosen. */
export class RequestsPane {
  readonly #list = byId('request-list');
  readonly #search = byId<HTMLInputElement>('request-search');
  readonly #failedOnly = byId<HTMLInputElement>('failed-only');
  readonly #pause = byId<HTMLInputElement>('pause');
  readonly #body = byId('request-body');
  readonly #load = coalesce(() => this.#fetch());
  #requests: LoggedRequest[] = [];
  #chosen: LoggedRequest | undefined;

  constructor() {
    this.#search.oninput = this.#failedOnly.onchange = this.#load;
    this.#pause.onchange = () => this.refresh();
    byId('toggle-requests').onclick = () => this.#toggle();
  }

  refresh(): void {
    if (!this.#pause.checked && !this.#body.hidden) this.#load();
  }

  async #fetch(): Promise<void> {
    const wanted = { search: this.#search.value, failedOnly: this.#failedOnly.checked };
    // The top bar says when the server is gone. The last requests stay to be read.
    this.#requests = await call('requests', wanted).catch(() => this.#requests);
    await pointerReleased();
    this.#draw();
  }

  #toggle(): void {
    const isOpen = this.#body.hidden;
    this.#body.hidden = !isOpen;
    byId('toggle-requests').ariaExpanded = String(isOpen);
    byId('toggle-requests-label').textContent = isOpen ? 'Hide' : 'Show';
    if (isOpen) focusList(this.#list);
    this.refresh();
  }

  #draw(): void {
    const isNarrowed = this.#search.value !== '' || this.#failedOnly.checked;
    redraw(this.#list, [this.#requests.map(keyOf), this.#chosen?.id, isNarrowed], () => {
      if (this.#requests.length > 0) return withTabStop(this.#requests.map((request) => this.#row(request)));
      return [
        h('p.empty', {}, isNarrowed ? 'No request matches.' : `No requests yet. Point a client at ${location.host}.`),
      ];
    });
  }

  #row(request: LoggedRequest): HTMLElement {
    const { time, method, targets, indexes, outcome, reason, durationMs } = request;
    // A denial's first line is the same for all.
    const why = reason !== undefined && h('span.why', {}, reason.replace(/^.*\n/, ''));
    const isChosen = this.#chosen !== undefined && keyOf(this.#chosen) === keyOf(request);
    const row = h(
      'button.row.request',
      { ariaCurrent: isChosen ? 'true' : null, onclick: () => this.#choose(request) },
      h('span.time', {}, CLOCK.format(time)),
      outcomeOf(request),
      userOf(request),
      h('span', {}, method),
      h('span.target', {}, indexes && h('span.tag', {}, 'index'), targets.join(', '), why),
      h('span.number', {}, durationMs.toFixed(1)),
    );
    row.classList.toggle('failed', outcome !== 'OK');
    return keyed(keyOf(request), row);
  }

  #choose(request: LoggedRequest | undefined): void {
    this.#chosen = request;
    const detail = byId('request-detail');
    detail.hidden = !request;
    fill(detail, request ? requestDetail(request, () => this.#choose(undefined)) : []);
    this.#draw();
    if (!request) focusList(this.#list);
  }
}

/** Ids start over when the server does. */
function keyOf({ id, time }: LoggedRequest): string {
  return `${id} ${time}`;
}
