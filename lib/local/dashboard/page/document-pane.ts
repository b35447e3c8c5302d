import { lastId } from '../../../values/resource-path';
import type { DocumentView, View } from '../protocol';
import { collectionRows } from './collections-pane';
import { byId, h, redraw, type Child } from './dom';
import { FieldTree } from './field-tree';
import { collectionOf } from './route';
import { openCreateDialog, openDeleteDialog, openEditDialog } from './editor/write-dialogs';

/** The open document: its fields, its subcollections, and what can be done to it. */
export class DocumentPane {
  readonly #body = byId('document-body');
  #current: { name: string; tree: FieldTree } | undefined;

  constructor(private readonly onMoreCollections: () => void) {}

  show({ database, document: opened }: View): void {
    const name = `${database}/${opened?.path}`;
    if (this.#current?.name !== name) {
      this.#current = { name, tree: new FieldTree(database) };
      this.#body.scrollTop = 0;
    }
    const { stored, path = '' } = opened ?? {};
    const id = lastId(path);
    redraw(byId('document-id'), id, () => [id === '' ? 'Document' : h('span.id', {}, id)]);
    offer('edit-document', stored && (() => openEditDialog(database, path, stored.fields)));
    offer('delete-document', stored && (() => openDeleteDialog(database, opened!)));
    offer(
      'create-document',
      opened && !stored && (() => openCreateDialog(database, { collection: collectionOf(path), id })),
    );
    offer('new-subcollection', opened && (() => openCreateDialog(database, { parent: path })));
    redraw(this.#body, [name, stored?.updateTime, opened?.subcollections], () => this.#draw(database, opened));
    const facts = byId('document-facts');
    facts.hidden = !stored;
    redraw(facts, [name, stored?.updateTime], () => (stored ? factsOf(stored) : []));
  }

  #draw(database: string, opened: DocumentView | undefined): Child[] {
    if (!opened)
      return [h('p.empty', {}, 'Choose a document to see its fields. The arrow keys move through the lists.')];
    const { stored, subcollections } = opened;
    const fields = this.#current!.tree.draw(stored?.fields ?? {});
    const note = stored ? 'This document has no fields.' : 'This document does not exist.';
    const links = collectionRows(database, subcollections, this.onMoreCollections);
    for (const link of links) if (link instanceof HTMLElement) link.tabIndex = 0;
    return [
      subcollections.ids.length > 0 &&
        h('nav.subcollections', { ariaLabel: 'Subcollections' }, h('h3', {}, 'Subcollections'), ...links),
      fields.length === 0 ? h('p.empty', {}, note) : h('div.fields', {}, ...fields),
    ];
  }
}

/** Shows a button if there is something for it to do. */
function offer(id: string, action: (() => void) | false | undefined): void {
  Object.assign(byId(id), { hidden: !action, onclick: action || null });
}

function factsOf({ createTime, updateTime, size }: NonNullable<DocumentView['stored']>): Child[] {
  const facts = [`Created ${createTime}`, `Updated ${updateTime}`, `${size.toLocaleString('en-US')} bytes`];
  return facts.map((fact) => h('span', {}, fact));
}
