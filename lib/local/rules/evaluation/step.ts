import type { Expression } from '../syntax/ast';
import type { Failure } from '../values/failure';
import type { Value } from '../values/value';

/** The evaluation of one expression. The tree of steps is what denials and coverage are reported from. */
export interface Step {
  readonly expression: Expression;
  result: Value | Failure;
  /** The steps that ran inside this one: its operands, then for a call the function's lets and result. */
  readonly parts: Step[];
  /** The step whose result this one hands on: a function's result, a chosen branch, what a variable was set to. */
  origin: Step | undefined;
}

/** The step that worked a result out, past all that only handed it on. */
export function sourceOf(step: Step): Step {
  return step.origin ? sourceOf(step.origin) : step;
}
