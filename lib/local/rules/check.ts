import { ownField } from '../../values/fields';
import { wrongCount } from './builtins/builtin';
import { findFunction, findNamespace, isMethod, LOOKUP_FUNCTIONS } from './builtins/library';
import { compileRegex, MAX_REGEX_SIZE } from './builtins/regex';
import { REGEX_METHODS } from './builtins/strings';
import { METHODS, type Block, type Expression, type ExpressionOf, type FunctionDeclaration } from './syntax/ast';
import type { Issue, Source } from './syntax/source';
import { Failure } from './values/failure';

/** Functions that Google's compiler knows, but that no documentation describes. */
const NOT_IMPLEMENTED = new Set(['value', 'vector']);
const MAX_WARNINGS = 100;

/** What an expression can refer to. */
interface Names {
  /** Innermost first. */
  readonly blocks: readonly Block[];
  readonly variables: readonly string[];
  /** The function that the expression is in. */
  readonly owner?: FunctionDeclaration;
}

/**
 * Checks what parsing cannot. Recursion, repeated names and bad regular expressions are thrown, since production refuses them.
 * Unknown names and wrong numbers of arguments are given back as warnings: production deploys them, and they
 * fail when they are evaluated.
 */
export function checkRules(source: Source, root: Block): Issue[] {
  const checker = new Checker(source);
  checker.block(root, { blocks: [], variables: ['request', 'resource'] });
  checker.refuseRecursion();
  return checker.warnings.sort((a, b) => a.offset - b.offset).slice(0, MAX_WARNINGS);
}

class Checker {
  readonly warnings: Issue[] = [];
  readonly #callees = new Map<FunctionDeclaration, Set<FunctionDeclaration>>();
  readonly #patterns = new Set<string>();
  #regexSize = 0;

  constructor(private readonly source: Source) {}

  block(block: Block, outer: Names): void {
    const wildcards = block.pattern.filter(({ kind }) => kind !== 'literal').map(({ name }) => name);
    const names = { blocks: [block, ...outer.blocks], variables: [...outer.variables, ...wildcards] };
    for (const owner of block.functions.values()) {
      this.#callees.set(owner, this.#callees.get(owner) ?? new Set());
      this.#refuseRepeatedNames(owner);
      const variables = [...names.variables, ...owner.parameters.map(({ name }) => name)];
      for (const { name, value } of owner.lets) {
        this.#expression(value, { ...names, variables, owner });
        variables.push(name);
      }
      this.#expression(owner.result, { ...names, variables, owner });
    }
    for (const { methods, condition } of block.allows) {
      for (const { name, start } of methods) if (!METHODS.has(name)) this.#warn(start, unknownAllowMethod(name));
      if (condition) this.#expression(condition, names);
    }
    for (const child of block.children) this.block(child, names);
  }

  /** Searches the calls depth first, with a stack of its own: a chain can be thousands of functions long. */
  refuseRecursion(): void {
    const finished = new Set<FunctionDeclaration>();
    for (const first of this.#callees.keys()) {
      const chain = [first];
      const unvisited = new Map([[first, this.#callees.get(first)!.values()]]);
      while (chain.length > 0) {
        const callee: FunctionDeclaration | undefined = unvisited.get(chain.at(-1)!)!.next().value;
        if (!callee) finished.add(chain.pop()!);
        else if (finished.has(callee)) continue;
        else if (unvisited.has(callee)) this.#refuseCycle(chain.slice(chain.indexOf(callee)));
        else unvisited.set(chain[chain.push(callee) - 1], this.#callees.get(callee)!.values());
      }
    }
  }

  #refuseRepeatedNames({ name: owner, parameters, lets }: FunctionDeclaration): void {
    const seen = new Set<string>();
    for (const { name, start } of [...parameters, ...lets]) {
      if (seen.has(name)) this.source.fail(start, `${owner}() already has a variable named ${name}.`);
      seen.add(name);
    }
  }

  #refuseCycle([first, ...others]: FunctionDeclaration[]): never {
    const through = others.length > 0 ? ` through ${others[0].name}()` : '';
    return this.source.fail(first.start, `${first.name}() calls itself${through}, and rules allow no recursion.`);
  }

  #expression(expression: Expression, names: Names): void {
    const { kind, start } = expression;
    if (kind === 'variable' && findNamespace(expression.name)) {
      this.source.fail(start, `${expression.name} is a built-in namespace, so it cannot be used as a variable.`);
    }
    if (kind === 'variable' && !names.variables.includes(expression.name)) {
      this.#warn(start, `There is no variable named ${expression.name}.`);
    }
    if (kind === 'call') this.#call(expression, names);
    const operands = kind === 'method' ? this.#method(expression) : expression.operands;
    for (const operand of operands) this.#expression(operand, names);
  }

  #call({ name, start, operands }: ExpressionOf<'call'>, { blocks, owner }: Names): void {
    const declared = blocks.find(({ functions }) => functions.has(name))?.functions.get(name);
    if (declared && owner) this.#callees.get(owner)!.add(declared);
    if (!declared && NOT_IMPLEMENTED.has(name))
      this.source.fail(start, `The local server does not implement ${name}().`);
    const isLookup = (LOOKUP_FUNCTIONS as readonly string[]).includes(name);
    const expected = (declared ?? findFunction(name))?.parameters.length ?? (isLookup ? 1 : undefined);
    this.#checkArguments(start, name, expected, operands.length);
  }

  /** Gives the operands that are values, which a namespace is not. */
  #method({ name, start, operands }: ExpressionOf<'method'>): readonly Expression[] {
    const [receiver, ...args] = operands;
    const namespace = receiver.kind === 'variable' && findNamespace(receiver.name);
    if (namespace) {
      const expected = ownField(namespace, name)?.parameters.length;
      this.#checkArguments(start, `${receiver.name}.${name}`, expected, args.length);
      return args;
    }
    if (!isMethod(name)) this.#warn(receiver.end, `No type has a method named ${name}.`);
    const [pattern] = args;
    if (REGEX_METHODS.has(name) && pattern?.kind === 'literal' && typeof pattern.value === 'string') {
      this.#regex(pattern.start, pattern.value);
    }
    return operands;
  }

  #regex(offset: number, pattern: string): void {
    if (this.#patterns.has(pattern)) return;
    this.#patterns.add(pattern);
    try {
      this.#regexSize += compileRegex(pattern).programSize();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.source.fail(offset, error.reason);
    }
    if (this.#regexSize <= MAX_REGEX_SIZE) return;
    const message = `The regular expressions up to here compile to more than ${MAX_REGEX_SIZE} instructions.`;
    this.source.fail(offset, `${message} Check a length with size() instead of a large {n,m}.`);
  }

  #checkArguments(offset: number, name: string, expected: number | undefined, found: number): void {
    if (expected === undefined) this.#warn(offset, `There is no function named ${name}.`);
    else if (expected !== found) this.#warn(offset, wrongCount(name, expected, found));
  }

  #warn(offset: number, message: string): void {
    this.warnings.push({ offset, message });
  }
}

export function unknownAllowMethod(name: string): string {
  return `"${name}" is no method, so it allows nothing. Use ${[...METHODS.keys()].join(', ')}.`;
}
