import { formatPlace, type Step } from '../../codec/place';
import type { ValidationIssue } from '../../errors';
import type { Eventually } from '../../support/eventually';

/** The broken rules of one validation, in the order of their properties, whichever validator answers first. */
export class Findings {
  /** By path, and then by the rule's name. */
  readonly #messages = new Map<string, Map<string, string>>();
  readonly #pending: Promise<unknown>[] = [];

  /** Notes a broken rule, or one that is still being checked. */
  add(place: readonly Step[], name: string, message: Eventually<string | undefined>): void {
    const path = formatPlace(place);
    const messages = this.#messages.get(path) ?? new Map<string, string>();
    this.#messages.set(path, messages);
    const note = (text: string | undefined): unknown => text !== undefined && messages.set(name, text);
    if (message instanceof Promise) this.waitFor(message.then(note));
    else note(message);
  }

  /** Holds the result back until a step has ended. */
  waitFor(step: Promise<unknown>): void {
    // If another validator throws first, nobody waits for this one.
    step.catch(() => undefined);
    this.#pending.push(step);
  }

  issues(): Eventually<ValidationIssue[]> {
    if (this.#pending.length > 0) return Promise.all(this.#pending.splice(0)).then(() => this.issues());
    return [...this.#messages].flatMap(([path, messages]) =>
      [...messages.values()].map((message) => ({ path, message })),
    );
  }
}
