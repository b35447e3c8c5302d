import type { FunctionDeclaration } from '../syntax/ast';
import type { Value } from '../values/value';
import type { Step } from './step';

/** A wildcard, `request` or `resource` is a value. A parameter or a let is a step, which may have failed. */
export type Variable = { readonly value: Value } | Step;

/** The names that one block or one call adds. Inner names hide outer ones. */
export class Scope {
  readonly variables = new Map<string, Variable>();

  constructor(
    private readonly outer?: Scope,
    private readonly functions?: ReadonlyMap<string, FunctionDeclaration>,
  ) {}

  findVariable(name: string): Variable | undefined {
    return this.variables.get(name) ?? this.outer?.findVariable(name);
  }

  /** A function, with the scope that it was declared in: it sees those names, and not its caller's. */
  findFunction(name: string): { declaration: FunctionDeclaration; scope: Scope } | undefined {
    const declaration = this.functions?.get(name);
    return declaration ? { declaration, scope: this } : this.outer?.findFunction(name);
  }
}
