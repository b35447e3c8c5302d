import { COMPARISON_SIGNS } from '../../../values/comparison-signs';
import type { FieldOperator } from '../../../values/wire';
import type { DocumentList, Filter } from '../protocol';
import { typeOf, VALUE_TYPES } from '../value-type';
import { button, byId, fill, h, redraw, select, showMessage, textInput } from './dom';
import { isScalarType, parseScalar, TEXT_FORMS, textOf, type ScalarType } from './scalar-text';

const OPERATORS = { ...COMPARISON_SIGNS, ARRAY_CONTAINS: 'contains' };

/** The form that filters and sorts the list of documents. */
export class FilterForm {
  readonly #form = byId<HTMLFormElement>('filter');
  readonly #toggle = byId('toggle-filter');
  readonly #field = textInput('Field', '', 'field');
  readonly #operator = select('Operator', Object.keys(OPERATORS), OPERATORS);
  readonly #type = select('Type', VALUE_TYPES.filter(isScalarType));
  readonly #value = textInput('Value');
  readonly #sort = textInput('Sort by', '', 'sort by');
  readonly #direction = select('Direction', ['ascending', 'descending']);
  readonly #suggestions = h('datalist', { id: 'field-paths' });
  readonly #error = h('p.error', { role: 'alert', hidden: true });
  #fields: DocumentList['fields'] = [];
  #database = '';
  #shown = '';

  constructor(private readonly onApply: (filter: Filter) => void) {
    const buttons = h(
      'div.buttons',
      {},
      button('Clear', () => this.#clear()),
      h('button.primary', {}, 'Apply'),
    );
    const controls = [this.#field, this.#operator, this.#value, this.#type, this.#sort, this.#direction];
    fill(this.#form, [...controls, this.#error, buttons, this.#suggestions]);
    for (const input of [this.#field, this.#sort]) input.setAttribute('list', this.#suggestions.id);
    this.#field.oninput = () => this.#suggestType();
    this.#type.onchange = () => this.#showType();
    this.#toggle.onclick = () => {
      this.#setOpen(this.#form.hidden);
      this.#field.focus();
    };
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#apply();
    };
  }

  /** Shows the filter in force, unless it is the one already shown, which the user may be changing. */
  show(database: string, list: DocumentList | undefined, filter: Filter): void {
    this.#database = database;
    const state = JSON.stringify([database, list?.collection, filter]);
    if (state !== this.#shown || list?.fields.length) this.#fields = list?.fields ?? [];
    redraw(this.#suggestions, this.#fields, () => this.#fields.map(({ path }) => h('option', { value: path })));
    if (state === this.#shown) return;
    this.#shown = state;
    this.#fill(filter);
    const isActive = Boolean(filter.where ?? filter.sort);
    this.#toggle.classList.toggle('active', isActive);
    if (isActive || !this.#form.contains(document.activeElement)) this.#setOpen(isActive);
  }

  #fill({ where, sort }: Filter): void {
    this.#field.value = where?.field ?? '';
    this.#operator.value = where?.op ?? 'EQUAL';
    this.#type.value = where ? typeOf(where.value) : 'string';
    this.#value.value = where ? textOf(where.value, this.#database) : '';
    this.#sort.value = sort?.field ?? '';
    this.#direction.value = sort?.descending ? 'descending' : 'ascending';
    this.#showType();
    showMessage(this.#error, undefined);
  }

  #setOpen(isOpen: boolean): void {
    this.#form.hidden = !isOpen;
    this.#toggle.ariaExpanded = String(isOpen);
  }

  /** Takes the type that the field has in the listed documents: the string "4" would never match the integer. */
  #suggestType(): void {
    const type = this.#fields.find(({ path }) => path === this.#field.value)?.type;
    if (type === 'array') this.#operator.value = 'ARRAY_CONTAINS';
    else if (type) this.#type.value = type;
    this.#showType();
  }

  #showType(): void {
    this.#value.disabled = this.#type.value === 'null';
    this.#value.placeholder = TEXT_FORMS[this.#type.value as ScalarType]?.example || 'value';
  }

  #clear(): void {
    this.#fill({});
    this.onApply({});
  }

  #apply(): void {
    const filter: Filter = {};
    const [field, sorted] = [this.#field.value, this.#sort.value];
    try {
      if (field !== '') {
        const value = parseScalar(this.#type.value as ScalarType, this.#value.value, this.#database, 'The value');
        filter.where = { field, op: this.#operator.value as FieldOperator, value };
      }
    } catch (error) {
      return showMessage(this.#error, (error as Error).message);
    }
    if (sorted !== '') filter.sort = { field: sorted, descending: this.#direction.value === 'descending' };
    showMessage(this.#error, undefined);
    this.onApply(filter);
  }
}
