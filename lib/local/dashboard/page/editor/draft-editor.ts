import { VALUE_TYPES, type ValueType } from '../../value-type';
import { button, expander, fill, h, iconButton, inChunks, MAX_OPEN_CHILDREN, select, textInput } from '../dom';
import { blankDraft, type Draft } from './draft';
import { isScalarType, TEXT_FORMS, type ScalarType } from '../scalar-text';

/** The rows that edit a map's fields or an array's elements in place. `onEdit` hears of each change. */
export function childrenEditor(parent: Draft, onEdit: () => void): HTMLElement {
  const rowOf = (draft: Draft): HTMLElement => {
    const row = rowEditor(draft, parent.type === 'map', onEdit, () => {
      parent.children.splice(parent.children.indexOf(draft), 1);
      row.remove();
      add.focus();
      onEdit();
    });
    return row;
  };
  const rows = h('div.rows', {}, ...inChunks([...parent.children], rowOf));
  const add = button(parent.type === 'map' ? 'Add field' : 'Add element', () => {
    const draft = blankDraft();
    parent.children.push(draft);
    rows.appendChild(rowOf(draft)).querySelector<HTMLElement>('input, select')!.focus();
    onEdit();
  });
  return h('div.children', {}, rows, add);
}

function rowEditor(draft: Draft, isField: boolean, onEdit: () => void, onRemove: () => void): HTMLElement {
  const name = isField ? textInput('Name', draft.key, 'name') : h('span.index');
  name.oninput = () => {
    draft.key = (name as HTMLInputElement).value;
    onEdit();
  };
  const type = select('Type', VALUE_TYPES);
  const [value, nested] = [h('div.control'), h('div')];
  const drawValue = (): void => {
    fill(value, [isScalarType(draft.type) && scalarEditor(draft, draft.type, onEdit)]);
    fill(nested, [!isScalarType(draft.type) && nestedEditor(draft, onEdit)]);
  };
  type.value = draft.type;
  type.onchange = () => {
    if (draft.type === 'null' && draft.text === 'null') draft.text = '';
    draft.type = type.value as ValueType;
    drawValue();
    onEdit();
  };
  drawValue();
  const line = h('div.line', {}, name, type, value, iconButton('×', onRemove, 'Remove'));
  return h('div.draft', { role: 'group', ariaLabel: draft.key || null }, line, nested);
}

function nestedEditor(draft: Draft, onEdit: () => void): HTMLElement {
  if (draft.children.length <= MAX_OPEN_CHILDREN) return childrenEditor(draft, onEdit);
  return expander(`Show ${draft.children.length} values`, () => [childrenEditor(draft, onEdit)]);
}

function scalarEditor(draft: Draft, type: ScalarType, onEdit: () => void): HTMLElement | undefined {
  if (type === 'null') return undefined;
  if (type === 'timestamp' && draft.text === '') draft.text = new Date().toISOString();
  if (type === 'boolean' && draft.text !== 'true') draft.text = 'false';
  const control = controlOf(type);
  control.value = draft.text;
  // A text area turns each line break into LF. Text that had CRLF throughout gets it back.
  const lineBreak = draft.text.includes('\r\n') && !/(?<!\r)\n/.test(draft.text) ? '\r\n' : '\n';
  control.oninput = () => {
    draft.text = control.value.replaceAll('\n', lineBreak);
    onEdit();
  };
  return control;
}

function controlOf(type: ScalarType): HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement {
  if (type === 'boolean') return select('Value', ['true', 'false']);
  if (type === 'string') return h('textarea', { ariaLabel: 'Value', rows: 1, spellcheck: false });
  return textInput('Value', '', TEXT_FORMS[type].example);
}
