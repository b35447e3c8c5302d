// Lists of rows, each of which is one stop for the Tab key and is walked with the arrows.
import { h, keyed, type Child } from './dom';

/** A row that leads somewhere. */
export function linkRow(href: string, isCurrent: boolean, ...children: Child[]): HTMLAnchorElement {
  return keyed(href, h('a.row', { href, ariaCurrent: isCurrent ? 'true' : null }, ...children));
}

/** Lets the Tab key stop at the current row only, or else at the first. */
export function withTabStop<E extends HTMLElement>(rows: E[]): E[] {
  const stop = rows.find(({ ariaCurrent }) => ariaCurrent) ?? rows[0];
  for (const row of rows) row.tabIndex = row === stop ? 0 : -1;
  return rows;
}

/** Moves the focus into a list, and says whether it had a row to take it. */
export function focusList(list: HTMLElement): boolean {
  const row = list.querySelector<HTMLElement>('.row[tabindex="0"]');
  row?.focus();
  return row !== null;
}

/** Chooses a row. A link does not add to the history, or Back would have to retrace every step. */
export function choose(row: HTMLElement): void {
  row.focus();
  if (row instanceof HTMLAnchorElement) location.replace(row.href);
  else row.click();
}

export function walkWithArrows(list: HTMLElement): void {
  list.addEventListener('keydown', (event) => {
    const rows = [...list.querySelectorAll<HTMLElement>('.row')];
    const at = rows.indexOf(event.target as HTMLElement);
    const steps: Partial<Record<string, number>> = {
      ArrowDown: at + 1,
      ArrowUp: at - 1,
      Home: 0,
      End: rows.length - 1,
    };
    const next = steps[event.key];
    if (at < 0 || next === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (rows[next]) choose(rows[next]);
  });
}
