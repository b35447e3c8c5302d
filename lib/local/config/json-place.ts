import { isObject, type JsonObject } from '../request/proto-json';

export type JsonPath = (string | number)[];

/** A value in a user's JSON, which knows where it is. `locate` names the file and place of a fault. */
export class JsonPlace {
  constructor(
    readonly value: unknown,
    private readonly locate: (path: JsonPath) => string,
    private readonly path: JsonPath = [],
  ) {}

  at(key: string): JsonPlace {
    return new JsonPlace(this.object()[key], this.locate, [...this.path, key]);
  }

  object(): JsonObject {
    return isObject(this.value) ? this.value : this.fail('an object');
  }

  list(byDefault?: []): JsonPlace[] {
    const list = this.value === undefined ? byDefault : this.value;
    if (!Array.isArray(list)) this.fail('a list');
    return list.map((element, i) => new JsonPlace(element, this.locate, [...this.path, i]));
  }

  text(): string {
    return typeof this.value === 'string' && this.value !== '' ? this.value : this.fail('a name');
  }

  oneOf<T extends string>(...choices: T[]): T {
    return choices.find((choice) => choice === this.value) ?? this.fail(choices.map((c) => `"${c}"`).join(' or '));
  }

  fail(expected: string): never {
    const name = this.path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('');
    const found = this.value === undefined ? 'but is missing' : `not ${JSON.stringify(this.value).slice(0, 80)}`;
    throw new Error(`${this.locate(this.path)}: ${name.slice(1) || 'the whole'} must be ${expected}, ${found}.`);
  }
}
