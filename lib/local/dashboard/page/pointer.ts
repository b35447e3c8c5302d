/** A context menu or another window may swallow the release. */
const MAX_PRESS_MS = 5000;

let release = Promise.resolve();
let onRelease = (): void => {};

addEventListener('pointerdown', ({ button, target }) => {
  if (button !== 0 || !(target as Element).closest('a, button, summary')) return;
  onRelease();
  release = new Promise((resolve) => setTimeout((onRelease = resolve), MAX_PRESS_MS));
});
// The click follows in the same task as the release, and must come first.
for (const type of ['pointerup', 'pointercancel']) addEventListener(type, () => setTimeout(onRelease));

/** Resolves when nothing is being pressed. A row that is redrawn between the press and the release gets no click. */
export function pointerReleased(): Promise<void> {
  return release;
}
