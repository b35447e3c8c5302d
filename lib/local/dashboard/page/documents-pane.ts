import type { DocumentRow, Filter, View } from '../protocol';
import { byId, h, redraw, type Child } from './dom';
import { linkRow, withTabStop } from './list';
import { hrefOf } from './route';
import { openCreateDialog } from './editor/write-dialogs';

/** One page of the open collection. A row lights up for a moment when its document changes. */
export class DocumentsPane {
  /** The update time of each row that is shown, by its link. */
  #shown = new Map<string, string | undefined>();

  show(view: View, filter: Filter): void {
    const { database, documents, document: opened } = view;
    const create = byId<HTMLButtonElement>('new-document');
    create.disabled = byId<HTMLButtonElement>('toggle-filter').disabled = !documents;
    create.onclick = () => openCreateDialog(database, { collection: documents!.collection });
    redraw(byId('document-list'), [database, documents, opened?.path, filter], () => this.#draw(view, filter));
  }

  #draw({ database, documents, document: opened }: View, filter: Filter): Child[] {
    const earlier = this.#shown;
    this.#shown = new Map();
    if (!documents) return [h('p.empty', {}, 'Documents appear here as soon as a client writes them.')];
    const { collection, rows, error } = documents;
    if (error !== undefined) return [h('p.error', { role: 'alert' }, error)];
    const isFiltered = filter.where ?? filter.sort;
    if (rows.length === 0) return [h('p.empty', {}, isFiltered ? 'No document matches.' : 'No documents.')];
    const links = rows.map((row) => {
      const path = `${collection}/${row.id}`;
      const href = hrefOf({ database, path, filter });
      const link = linkRow(href, path === opened?.path, ...cellsOf(row));
      link.classList.toggle('changed', earlier.has(href) && earlier.get(href) !== row.updateTime);
      this.#shown.set(href, row.updateTime);
      return link;
    });
    return withTabStop(links);
  }
}

function cellsOf({ id, preview }: DocumentRow): HTMLElement[] {
  if (preview !== undefined) return [h('span.id', {}, id), h('span.preview', {}, preview || 'No fields')];
  return [h('span.id.missing', {}, id), h('span.preview', {}, 'Missing, but has subcollections')];
}
