import { createHash } from 'node:crypto';
import type { WireValue } from '../../values/wire';
import { invalid } from '../api-error';
import { readString } from '../request/proto-json';

const CHECK_BYTES = 12;

/** One page of a listing. A token holds the last item's position, and fits only the listing that gave it. */
export class Page {
  /** The position after which the page starts. */
  readonly after: WireValue[] | undefined;

  /** `listing` is whatever must stay the same from page to page. */
  constructor(
    private readonly listing: unknown,
    private readonly size: number,
    token: unknown,
  ) {
    const bytes = Buffer.from(readString(token ?? '', 'page_token'), 'base64url');
    if (!token) return;
    const position = bytes.subarray(CHECK_BYTES);
    if (!this.#check(position).equals(bytes.subarray(0, CHECK_BYTES))) throw invalid('invalid page token');
    this.after = JSON.parse(position.toString()) as WireValue[];
  }

  /** A page's worth of items and one more, which shows whether there is a next page. */
  take<T>(source: Iterable<T>): T[] {
    const taken: T[] = [];
    for (const item of source) if (taken.push(item) > this.size) break;
    return taken;
  }

  /** The page's items, left out if there are none, and the token for the rest. */
  cut<T>(taken: T[], positionOf: (last: T) => WireValue[]): { items?: T[]; nextPageToken?: string } {
    if (taken.length <= this.size) return taken.length === 0 ? {} : { items: taken };
    const position = Buffer.from(JSON.stringify(positionOf(taken[this.size - 1])));
    const nextPageToken = Buffer.concat([this.#check(position), position]).toString('base64url');
    return { items: taken.slice(0, this.size), nextPageToken };
  }

  #check(position: Buffer): Buffer {
    return createHash('sha256').update(JSON.stringify(this.listing)).update(position).digest().subarray(0, CHECK_BYTES);
  }
}
