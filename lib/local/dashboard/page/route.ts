import { parentOf } from '../../../values/resource-path';
import type { Filter } from '../protocol';

/** What the user is looking at. It lives in the URL's fragment, so links and the Back button work. */
export interface Route {
  database?: string;
  path?: string;
  filter?: Filter;
}

export function currentRoute(): Route {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const [database, path, filter] = ['database', 'path', 'filter'].map((name) => parameters.get(name) || undefined);
  try {
    return { database, path, filter: filter && JSON.parse(filter) };
  } catch {
    return { database, path };
  }
}

export function hrefOf({ database = '', path = '', filter }: Route): string {
  const parameters = new URLSearchParams({ database, path });
  if (filter?.where || filter?.sort) parameters.set('filter', JSON.stringify(filter));
  return `#${String(parameters).replaceAll('%2F', '/')}`;
}

export function navigate(route: Route): void {
  location.hash = hrefOf(route);
}

export function childPath(parent: string, id: string): string {
  return parent === '' ? id : `${parent}/${id}`;
}

/** The collection that a path is, or that holds the document. */
export function collectionOf(path: string): string {
  return path.split('/').length % 2 === 0 ? parentOf(path) : path;
}
