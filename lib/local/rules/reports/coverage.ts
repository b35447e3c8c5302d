import { findNamespace } from '../builtins/library';
import type { Step } from '../evaluation/step';
import type { RuleSet } from '../rule-set';
import type { Block, Expression } from '../syntax/ast';
import type { Source, Span } from '../syntax/source';
import { Failure } from '../values/failure';
import { describe, instantText } from '../values/text';
import type { Value } from '../values/value';

/** Keeps a long-running server from holding on to every document that its rules have seen. */
const MAX_OUTCOMES = 50;

/** One thing that an expression evaluated to. */
export interface Outcome {
  readonly result: Value | Failure;
  count: number;
}

/** What each expression of a rule set has evaluated to, and how often. */
export class Coverage {
  /** By span, so that loading the same text again goes on counting. */
  readonly #outcomes = new Map<number, Map<unknown, Outcome>>();

  constructor(readonly ruleSet: RuleSet) {}

  record({ expression, result, parts }: Step): void {
    const id = this.#idOf(expression);
    const outcomes = this.#outcomes.get(id) ?? new Map<unknown, Outcome>();
    this.#outcomes.set(id, outcomes);
    // Lists and maps are told apart by identity, which costs nothing. The report merges equal ones.
    const key = result instanceof Failure ? `!${result.reason}` : typeof result === 'string' ? `"${result}` : result;
    const known = outcomes.get(key);
    if (known) known.count++;
    else if (outcomes.size < MAX_OUTCOMES || typeof result === 'boolean') outcomes.set(key, { result, count: 1 });
    for (const part of parts) this.record(part);
  }

  outcomesOf(expression: Expression): Outcome[] {
    return [...(this.#outcomes.get(this.#idOf(expression))?.values() ?? [])];
  }

  /** The conditions, lets and results of the file, in its order. */
  roots(): Expression[] {
    return rootsOf(this.ruleSet.root).sort((a, b) => a.start - b.start);
  }

  /** The report in the form of Google's emulator, which leaves literals out. */
  toJSON(): object {
    const { name, text } = this.ruleSet.source;
    return { rules: { files: [{ name, content: text }] }, report: this.#nodes(this.roots()) };
  }

  #nodes(expressions: readonly Expression[]): object[] {
    const { source } = this.ruleSet;
    const reported = expressions.filter(({ kind }) => kind !== 'literal');
    return reported.map((expression) => {
      const values = new Map<string, { value: object; count: number }>();
      for (const { result, count } of this.outcomesOf(expression)) {
        const value = result instanceof Failure ? failureJson(source, result) : valueJson(result);
        const key = JSON.stringify(value);
        values.set(key, { value, count: count + (values.get(key)?.count ?? 0) });
      }
      const children = this.#nodes(evaluatedOperands(expression));
      return {
        sourcePosition: positionJson(source, expression),
        values: values.size > 0 ? [...values.values()] : undefined,
        children: children.length > 0 ? children : undefined,
      };
    });
  }

  #idOf({ start, end }: Span): number {
    return start * (this.ruleSet.source.text.length + 1) + end;
  }
}

/** An expression's operands, without a namespace such as `math`, which has no value. */
export function evaluatedOperands({ operands }: Expression): Expression[] {
  return operands.filter((operand) => operand.kind !== 'variable' || !findNamespace(operand.name));
}

function rootsOf({ functions, allows, children }: Block): Expression[] {
  return [
    ...[...functions.values()].flatMap(({ lets, result }) => [...lets.map(({ value }) => value), result]),
    ...allows.flatMap(({ condition }) => condition ?? []),
    ...children.flatMap(rootsOf),
  ];
}

/** `endOffset` is that of the last character. */
function positionJson(source: Source, { start, end }: Span): object {
  return { ...source.position(start), currentOffset: start, endOffset: end - 1 };
}

function failureJson(source: Source, { at, reason }: Failure): object {
  return { undefined: { sourcePosition: at && positionJson(source, at), causeMessage: reason } };
}

function valueJson(value: Value): object {
  if (value === null) return { nullValue: null };
  if (typeof value === 'boolean') return { boolValue: value };
  if (typeof value === 'bigint') return { intValue: String(value) };
  if (typeof value === 'number') return { floatValue: Number.isFinite(value) ? value : String(value) };
  if (typeof value === 'string') return { stringValue: value };
  if (Buffer.isBuffer(value)) return { bytesValue: value.toString('base64') };
  if (Array.isArray(value)) return { listValue: { values: value.map(valueJson) } };
  if (value instanceof Map) {
    return { mapValue: { fields: Object.fromEntries(Array.from(value, ([key, inner]) => [key, valueJson(inner)])) } };
  }
  switch (value.type) {
    case 'path':
      return { pathValue: { segments: value.segments.map((simple) => ({ simple })) } };
    case 'timestamp':
      return { timestampValue: instantText(value) };
    case 'duration':
      return { durationValue: describe(value) };
    case 'latlng':
      return { latlngValue: { latitude: value.latitude, longitude: value.longitude } };
    case 'set':
      return { setValue: { values: [...value.members.values()].map(valueJson) } };
    default:
      return { stringValue: describe(value) };
  }
}
