import { splitName } from '../../../values/resource-path';
import type { View } from '../protocol';
import { byId, h, keyed, redraw } from './dom';
import { hrefOf, navigate } from './route';

/** A database's name for people: its project, and its id unless that is the default. */
export function labelOf(database: string): string {
  const [, projectId, , databaseId] = database.split('/');
  return databaseId === '(default)' ? projectId : `${projectId} / ${databaseId}`;
}

/** Shows the database and the path, and lets the user go to others. */
export function showTopBar({ databases, database, documents, document: opened }: View): void {
  const chooser = byId<HTMLSelectElement>('database');
  redraw(chooser, [databases, database], () =>
    databases.map((value) => h('option', { value, selected: value === database }, labelOf(value))),
  );
  chooser.onchange = () => navigate({ database: chooser.value });

  const path = opened?.path ?? documents?.collection ?? '';
  const ids = path.split('/').filter(Boolean);
  redraw(byId('breadcrumbs'), [database, path], () =>
    ids.map((id, i) =>
      keyed(String(i), h('a', { href: hrefOf({ database, path: ids.slice(0, i + 1).join('/') }) }, id)),
    ),
  );
  document.title = [ids.at(-1), labelOf(database), 'Local Firestore'].filter(Boolean).join(' · ');

  const input = byId<HTMLInputElement>('go-path');
  byId('go').onsubmit = (event) => {
    event.preventDefault();
    const text = input.value.replace(/^\/|\/$/g, '');
    navigate(splitName(text) ?? { database, path: text });
    input.value = '';
    byId('document-body').focus();
  };
}

export function showConnection(isLive: boolean): void {
  Object.assign(byId('connection'), {
    textContent: isLive ? 'Live' : 'Disconnected',
    className: isLive ? 'live' : 'lost',
  });
}
