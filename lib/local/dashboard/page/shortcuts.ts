import { byId } from './dom';
import { choose, focusList, walkWithArrows } from './list';

/** The panes that the left and right arrows move between. */
const PANES = ['collection-list', 'document-list', 'document-body'];

/** Makes the arrows work, and the keys that index.html gives its buttons in `aria-keyshortcuts`. */
export function installShortcuts(): void {
  for (const list of document.querySelectorAll<HTMLElement>('.list')) walkWithArrows(list);
  document.addEventListener('keydown', (event) => {
    const target = event.target as HTMLElement;
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog[open]')) return;
    if (!target.matches('input:not([type=checkbox]), select')) {
      if (press(event.key, target)) event.preventDefault();
    } else if (event.key === 'Escape' && !focusList(byId('document-list'))) target.blur();
  });
}

/** Says whether the key did anything. */
function press(key: string, target: HTMLElement): boolean {
  if (key === 'ArrowLeft' || key === 'ArrowRight') return moveSideways(target, key === 'ArrowLeft' ? -1 : 1);
  if (key === 'ArrowDown' && target === document.body) return focusList(byId('collection-list'));
  const controls = [...document.querySelectorAll<HTMLElement>('[aria-keyshortcuts]')];
  const control = controls.find((each) => each.getAttribute('aria-keyshortcuts') === key.toLowerCase());
  if (!control || control.hidden) return false;
  if (control instanceof HTMLInputElement) control.focus();
  else control.click();
  return true;
}

function moveSideways(target: HTMLElement, step: 1 | -1): boolean {
  if (target.closest('#requests')) return false;
  const id = PANES[PANES.findIndex((pane) => byId(pane).contains(target)) + step];
  if (id === undefined) return false;
  if (id === 'document-body') byId(id).focus();
  else if (focusList(byId(id)) && !document.activeElement!.ariaCurrent) choose(document.activeElement as HTMLElement);
  return true;
}
