import type { WireValue } from '../../../values/wire';
import type { DocumentList } from '../protocol';
import { byId } from './dom';

/** Which page of the list of documents is shown, and the buttons that turn it. */
export class Pager {
  /** The pages before this one: where each ended, and how many rows it had. */
  readonly #passed: { end: WireValue[]; count: number }[] = [];
  #listing = '';

  constructor(private readonly onTurn: () => void) {}

  /** Where the page starts. Another `listing` than the one shown starts from the beginning. */
  cursorFor(listing: unknown): WireValue[] | undefined {
    if (JSON.stringify(listing) !== this.#listing) this.#passed.length = 0;
    return this.#passed.at(-1)?.end;
  }

  show(listing: unknown, list: DocumentList | undefined): void {
    this.#listing = JSON.stringify(listing);
    const [count, depth] = [list?.rows.length ?? 0, this.#passed.length];
    const before = this.#passed.reduce((sum, page) => sum + page.count, 0);
    byId('pager').hidden = depth === 0 && !list?.next;
    byId('page-range').textContent = count === 0 ? '' : `${before + 1}–${before + count}`;
    this.#offer('previous-page', depth > 0, () => this.#passed.splice(depth - 1));
    this.#offer('next-page', list?.next !== undefined, () =>
      this.#passed.splice(depth, 1, { end: list!.next!, count }),
    );
  }

  #offer(id: string, isPossible: boolean, turn: () => void): void {
    const button = byId<HTMLButtonElement>(id);
    button.disabled = !isPossible;
    button.onclick = () => {
      turn();
      byId('document-list').scrollTop = 0;
      this.onTurn();
    };
  }
}
