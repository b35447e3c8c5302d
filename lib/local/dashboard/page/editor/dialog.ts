import { button, h, showMessage, type Child } from '../dom';

export interface DialogOptions {
  title: string;
  body: Child[];
  /** The label of the button that submits. */
  action: string;
  isDangerous?: boolean;
  /** What it throws is shown, and the dialog stays open. */
  submit(): Promise<void>;
  /** Whether closing would throw away what the user has typed. */
  isDirty?(): boolean;
}

/** Opens a modal form. Ctrl+Enter submits it, and Escape closes it. */
export function openDialog({ title, body, action, isDangerous, submit, isDirty }: DialogOptions): void {
  const error = h('p.error', { role: 'alert', hidden: true });
  const confirm = h(isDangerous ? 'button.primary.danger' : 'button.primary', {}, action);
  const cancel = button('Cancel', () => dialog.close());
  const footer = h('footer', {}, error, cancel, confirm);
  const form = h('form', {}, h('h2', {}, title), h('div.scroll', {}, ...body), footer);
  const dialog = h(isDangerous ? 'dialog' : 'dialog.wide', { ariaLabel: title, onclose: () => dialog.remove() }, form);

  let isSubmitting = false;
  form.onsubmit = (event) => {
    event.preventDefault();
    if (isSubmitting) return;
    isSubmitting = true;
    submit()
      .then(() => dialog.close())
      .catch((failure: Error) => showMessage(error, failure.message))
      .finally(() => (isSubmitting = false));
  };
  dialog.onkeydown = (event) => {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      form.requestSubmit();
    } else if (event.key === 'Escape' && isDirty?.() && document.activeElement !== cancel) {
      event.preventDefault();
      showMessage(error, 'Your changes are not saved. Press Escape again to discard them.');
      cancel.focus();
    }
  };
  document.body.appendChild(dialog).showModal();
}
