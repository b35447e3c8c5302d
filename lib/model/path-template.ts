import { ModelError } from '../errors';
import { idProblem } from '../values/resource-path';

type Part = { id: string; param?: undefined } | { id?: undefined; param: string };

/** A collection's path, whose ids may be parameters: `authors/{authorId}/books`. */
export class PathTemplate {
  readonly params: readonly string[];
  readonly #parts: readonly Part[];

  /** `fault` makes the error for a malformed path. */
  constructor(
    readonly text: string,
    fault: (message: string) => Error = (message) => new ModelError(message),
  ) {
    const refuse = (problem: string): never => {
      throw fault(`${JSON.stringify(text)} is not a collection's path: ${problem}.`);
    };
    if (typeof text !== 'string') refuse('it is not a string');
    this.#parts = text.split('/').map((id): Part => {
      const param = /^\{([^{}]+)\}$/.exec(id)?.[1];
      if (param !== undefined) return { param };
      const problem = /\{\w+\}/.test(id) ? `a parameter must be a whole id, unlike in "${id}"` : idProblem(id);
      return problem === undefined ? { id } : refuse(problem);
    });
    if (this.#parts.length % 2 === 0) refuse('it has an even number of ids, as a document has');
    this.params = this.#parts.flatMap(({ param }) => param ?? []);
  }

  /** The path, with each parameter's value. */
  fill(valueOf: (param: string) => string): string {
    return this.params.length === 0 ? this.text : this.#parts.map(({ id, param }) => id ?? valueOf(param)).join('/');
  }

  /** The collection's own id. */
  collectionId(valueOf: (param: string) => string): string {
    const { id, param } = this.#parts[this.#parts.length - 1];
    return id ?? valueOf(param);
  }

  /** The parameters' values in a collection's path, or undefined if it is not of this form. */
  match(collectionPath: string): Map<string, string> | undefined {
    const ids = collectionPath.split('/');
    if (ids.length !== this.#parts.length) return undefined;
    const values = new Map<string, string>();
    for (const [i, { id, param }] of this.#parts.entries()) {
      if ((id ?? values.get(param) ?? ids[i]) !== ids[i]) return undefined;
      if (param !== undefined) values.set(param, ids[i]);
    }
    return values;
  }
}
