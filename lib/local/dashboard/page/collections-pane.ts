import type { CollectionList, View } from '../protocol';
import { byId, h, keyed, redraw, type Child } from './dom';
import { linkRow, withTabStop } from './list';
import { childPath, hrefOf } from './route';
import { openCreateDialog } from './editor/write-dialogs';

/** The collections beside the open one. */
export function showCollections({ database, collections, documents }: View, onMore: () => void): void {
  const { parent, ids } = collections;
  redraw(byId('collection-list'), [database, collections, documents?.collection], () => [
    parent !== '' && keyed('up', h('a.up', { href: hrefOf({ database, path: parent }) }, `← ${parent}`)),
    ...collectionRows(database, collections, onMore, documents?.collection),
    ids.length === 0 && h('p.empty', {}, 'No collections yet.'),
  ]);
  byId('new-collection').onclick = () => openCreateDialog(database, { parent });
}

export function collectionRows(database: string, list: CollectionList, onMore: () => void, current?: string): Child[] {
  const rows = list.ids.map((id) => {
    const path = childPath(list.parent, id);
    return linkRow(hrefOf({ database, path }), path === current, h('span.id', {}, id));
  });
  const more = list.hasMore && keyed('more', h('button.more', { onclick: onMore }, 'Show more'));
  return [...withTabStop(rows), more];
}
