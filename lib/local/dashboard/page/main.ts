// The page's entry. It asks the server for what the URL names, and again whenever the server has news.
import type { View } from '../protocol';
import { call, coalesce, follow } from './api';
import { showCollections } from './collections-pane';
import { DocumentPane } from './document-pane';
import { DocumentsPane } from './documents-pane';
import { byId, showMessage } from './dom';
import { FilterForm } from './filter-form';
import { Pager } from './pager';
import { pointerReleased } from './pointer';
import { RequestsPane } from './requests-pane';
import { collectionOf, currentRoute, hrefOf, navigate, type Route } from './route';
import { installShortcuts } from './shortcuts';
import { showConnection, showTopBar } from './top-bar';

const COLLECTIONS_AT_ONCE = 100;

let collectionLimit = COLLECTIONS_AT_ONCE;
let shown: View | undefined;

const refresh = coalesce(load);
const pager = new Pager(turnPage);
const documentsPane = new DocumentsPane();
const documentPane = new DocumentPane(showMoreCollections);
const requestsPane = new RequestsPane();
const filterForm = new FilterForm((filter) => navigate({ ...placeShown(), filter }));

/** A page is of one collection, so turning it pins what the server chose where the URL named nothing. */
function turnPage(): void {
  const { database, path, filter } = currentRoute();
  if (!database || !path) history.replaceState(null, '', hrefOf({ ...placeShown(), filter }));
  refresh();
}

function placeShown(): Route {
  return { database: shown?.database, path: shown?.document?.path ?? shown?.documents?.collection };
}

function showMoreCollections(): void {
  collectionLimit += COLLECTIONS_AT_ONCE;
  refresh();
}

async function load(): Promise<void> {
  const { hash } = location;
  const { database, path, filter = {} } = currentRoute();
  const listing = [database, path && collectionOf(path), filter];
  try {
    const view = await call('view', { database, path, filter, collectionLimit, after: pager.cursorFor(listing) });
    await pointerReleased();
    if (hash !== location.hash) return;
    shown = view;
    showTopBar(view);
    showCollections(view, showMoreCollections);
    filterForm.show(view.database, view.documents, filter);
    documentsPane.show(view, filter);
    pager.show([view.database, view.documents?.collection, filter], view.documents);
    documentPane.show(view);
    showMessage(byId('problem'), undefined);
  } catch (error) {
    showMessage(byId('problem'), (error as Error).message);
  }
}

installShortcuts();
addEventListener('hashchange', refresh);
follow((news) => {
  if (news.documents) refresh();
  if (news.requests) requestsPane.refresh();
}, showConnection);
