import { ownField } from '../../../values/fields';
import { invoke, wrongCount, type Builtins } from '../builtins/builtin';
import { findFunction, findNamespace, methodsOf } from '../builtins/library';
import { applyBinary, asBoolean, hasType, negate, select, slice } from '../builtins/operators';
import type { Expression, ExpressionOf, FunctionDeclaration } from '../syntax/ast';
import { unproven } from '../values/equality';
import { fail, failUnknown, Failure } from '../values/failure';
import { checkSize, sizeOf } from '../values/size';
import { aType, toText } from '../values/text';
import { Constraint, Path, typeOf, Unknown, type Value, type ValueMap } from '../values/value';
import { Scope } from './scope';
import type { Step } from './step';

export const MAX_EXPRESSIONS = 1000;
const MAX_CALL_DEPTH = 20;

/** The kinds of expression that can give a larger value than they were given. */
const GROWING = new Set(['list', 'map', 'path', 'binary', 'method']);

/** Thrown when a decision has evaluated too much. Unlike a `Failure`, nothing in the rules can absorb it. */
export class OutOfExpressions {
  constructor(readonly at: Expression) {}
}

/** Evaluates the conditions of one decision, which share one limit on the number of expressions. */
export class Evaluator {
  /** The steps of the `debug()` calls so far. */
  readonly debugged: Step[] = [];
  #spent = 0;
  #callDepth = 0;

  constructor(private readonly lookups: Builtins) {}

  /** Evaluates an allow's condition, to true, false or a failure. */
  condition(expression: Expression, scope: Scope): Step {
    return requireBoolean(this.#evaluate(expression, scope));
  }

  #evaluate(expression: Expression, scope: Scope): Step {
    this.#spend(1, expression);
    const step: Step = { expression, result: null, parts: [], origin: undefined };
    settle(step, () => {
      const value = this.#compute(step, scope);
      if (value instanceof Unknown) failUnknown(value.what);
      if (GROWING.has(expression.kind)) checkSize(sizeOf(value));
      return value;
    });
    return step;
  }

  #compute(step: Step, scope: Scope): Value {
    const { expression } = step;
    const operands = (): Value[] => this.#parts(step, expression.operands, scope).map(valueOf);
    switch (expression.kind) {
      case 'literal':
        return expression.value;
      case 'variable': {
        const variable = scope.findVariable(expression.name) ?? fail(`There is no variable named ${expression.name}.`);
        return 'value' in variable ? variable.value : handOn(step, variable);
      }
      case 'list':
        return operands();
      case 'map':
        return mapOfEntries(operands());
      case 'path':
        this.#spend(expression.segments.length - expression.operands.length, expression);
        return pathOfSegments(expression, operands());
      case 'member':
        return select(operands()[0], expression.name);
      case 'index':
        return select(...(operands() as [Value, Value]));
      case 'slice':
        return slice(...(operands() as [Value, Value, Value]));
      case 'not':
        return !asBoolean(operands()[0]);
      case 'negate':
        return negate(operands()[0]);
      case 'binary':
        return applyBinary(expression.operator, ...(operands() as [Value, Value]));
      case 'is':
        this.#spend(1, expression);
        return hasType(operands()[0], expression.type);
      case 'logical':
        return this.#logical(step, expression, scope);
      case 'conditional':
        return this.#conditional(step, scope);
      case 'call':
        return this.#call(step, expression, scope);
      case 'method':
        return this.#method(step, expression, scope);
    }
  }

  /** A side that decides the result absorbs a failure of the other. */
  #logical(step: Step, expression: ExpressionOf<'logical'>, scope: Scope): Value {
    const deciding = expression.operator === '||';
    const left = requireBoolean(this.#part(step, expression.operands[0], scope));
    if (left.result === deciding) return deciding;
    this.#spend(1, expression);
    const right = requireBoolean(this.#part(step, expression.operands[1], scope));
    if (right.result === deciding) return deciding;
    return valueOf(left.result instanceof Failure ? left : right);
  }

  #conditional(step: Step, scope: Scope): Value {
    const [condition, whenTrue, whenFalse] = step.expression.operands;
    const isTrue = valueOf(requireBoolean(this.#part(step, condition, scope)));
    this.#spend(isTrue ? 1 : 3, step.expression);
    return handOn(step, this.#part(step, isTrue ? whenTrue : whenFalse, scope));
  }

  #call(step: Step, { name, operands }: ExpressionOf<'call'>, scope: Scope): Value {
    const declared = scope.findFunction(name);
    if (declared) return this.#run(step, declared.declaration, this.#parts(step, operands, scope), declared.scope);
    const builtin = ownField(this.lookups, name) ?? findFunction(name) ?? fail(`There is no function named ${name}.`);
    const args = this.#parts(step, operands, scope);
    if (name === 'debug' && args.length === 1) {
      this.debugged.push(args[0]);
      step.origin = args[0];
    }
    return invoke(name, builtin, args.map(valueOf));
  }

  /** Arguments and lets are all evaluated, but a failure among them counts only where it is used. */
  #run(step: Step, { name, parameters, lets, result }: FunctionDeclaration, args: Step[], outer: Scope): Value {
    if (args.length !== parameters.length) fail(wrongCount(name, parameters.length, args.length));
    if (this.#callDepth === MAX_CALL_DEPTH) fail(`Calls can be nested at most ${MAX_CALL_DEPTH} deep.`);
    const scope = new Scope(outer);
    parameters.forEach((parameter, i) => scope.variables.set(parameter.name, args[i]));
    this.#callDepth++;
    for (const { name: variable, value } of lets) {
      this.#spend(1, value);
      scope.variables.set(variable, this.#part(step, value, scope));
    }
    const returned = this.#part(step, result, scope);
    this.#callDepth--;
    return handOn(step, returned);
  }

  #method(step: Step, { name, operands }: ExpressionOf<'method'>, scope: Scope): Value {
    const [first, ...others] = operands;
    const namespace = first.kind === 'variable' && findNamespace(first.name);
    if (namespace) {
      const fullName = `${first.name}.${name}`;
      const builtin = ownField(namespace, name) ?? fail(`There is no function named ${fullName}.`);
      return invoke(fullName, builtin, this.#parts(step, others, scope).map(valueOf));
    }
    const values = this.#parts(step, operands, scope).map(valueOf);
    const [receiver] = values;
    const method = ownField(methodsOf(typeOf(receiver)), name);
    if (method) return invoke(name, method, values, 1);
    return receiver instanceof Constraint ? unproven(receiver) : fail(`Cannot call ${name}() on ${aType(receiver)}.`);
  }

  #parts(step: Step, expressions: readonly Expression[], scope: Scope): Step[] {
    return expressions.map((expression) => this.#part(step, expression, scope));
  }

  #part(step: Step, expression: Expression, scope: Scope): Step {
    const part = this.#evaluate(expression, scope);
    step.parts.push(part);
    return part;
  }

  #spend(cost: number, at: Expression): void {
    if ((this.#spent += cost) > MAX_EXPRESSIONS) throw new OutOfExpressions(at);
  }
}

/** Sets a step's result to what `compute` gives, or to the failure that it throws. */
function settle(step: Step, compute: () => Value): void {
  try {
    step.result = compute();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    error.at ??= step.expression;
    step.result = error;
  }
}

function requireBoolean(step: Step): Step {
  settle(step, () => asBoolean(valueOf(step)));
  return step;
}

function valueOf({ result }: Step): Value {
  if (result instanceof Failure) throw result;
  return result;
}

function handOn(step: Step, origin: Step): Value {
  step.origin = origin;
  return valueOf(origin);
}

function mapOfEntries(keysAndValues: readonly Value[]): ValueMap {
  const map: ValueMap = new Map();
  for (let i = 0; i < keysAndValues.length; i += 2) {
    const key = keysAndValues[i];
    map.set(
      typeof key === 'string' ? key : fail(`A map's key must be a string, not ${aType(key)}.`),
      keysAndValues[i + 1],
    );
  }
  return map;
}

function pathOfSegments({ segments }: ExpressionOf<'path'>, inserted: Value[]): Path {
  const idsOf = (value: Value): readonly string[] => (value instanceof Path ? value.segments : [toText(value)]);
  return new Path(segments.flatMap((segment) => segment ?? idsOf(inserted.shift()!)));
}
