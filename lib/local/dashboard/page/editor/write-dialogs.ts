// The dialogs that create, edit and delete a document.
import type { WireFields } from '../../../../values/wire';
import type { DocumentView } from '../../protocol';
import { call } from '../api';
import { openDialog } from './dialog';
import { h, textInput } from '../dom';
import { blankDraft, draftOf, editsBetween, fieldsOf, type Draft } from './draft';
import { childrenEditor } from './draft-editor';
import { childPath, navigate } from '../route';

/** Where a new document goes: into a collection, or into a new one under a document or the root. */
export type NewPlace = { collection: string; id?: string } | { parent: string };

export function openCreateDialog(database: string, place: NewPlace): void {
  const draft: Draft = { ...blankDraft(), type: 'map', children: [blankDraft()] };
  const collectionId = Object.assign(textInput('Collection id'), { required: true });
  const id = textInput('Document id', 'id' in place ? place.id : '', 'Leave empty for a random one');
  const under = 'parent' in place && place.parent !== '' ? ` under ${place.parent}` : '';
  let isDirty = false;
  openDialog({
    title: 'parent' in place ? `New collection${under}` : `New document in ${place.collection}`,
    body: [
      'parent' in place && h('label.id', {}, 'Collection id', collectionId),
      h('label.id', {}, 'Document id', id),
      childrenEditor(draft, () => (isDirty = true)),
    ],
    action: 'Create',
    isDirty: () => isDirty,
    async submit() {
      if (collectionId.value.includes('/')) throw new Error('An id cannot hold a "/".');
      const collection = 'parent' in place ? childPath(place.parent, collectionId.value) : place.collection;
      const fields = fieldsOf(draft, database);
      const { path } = await call('write', { database, action: 'create', collection, id: id.value, fields });
      navigate({ database, path });
    },
  });
}

export function openEditDialog(database: string, path: string, fields: WireFields): void {
  const draft = draftOf('', { mapValue: { fields } }, database);
  let isDirty = false;
  openDialog({
    title: `Edit ${path}`,
    body: [childrenEditor(draft, () => (isDirty = true))],
    action: 'Save',
    isDirty: () => isDirty,
    async submit() {
      const edits = editsBetween(fields, fieldsOf(draft, database));
      if (edits.length > 0) await call('write', { database, action: 'edit', path, edits });
    },
  });
}

export function openDeleteDialog(database: string, { path, subcollections }: DocumentView): void {
  const staying = subcollections.ids.length > 0 ? ' Its subcollections stay.' : '';
  openDialog({
    title: `Delete ${path}?`,
    body: [h('p', {}, `This cannot be undone.${staying}`)],
    action: 'Delete',
    isDangerous: true,
    submit: async () => void (await call('write', { database, action: 'delete', path })),
  });
}
