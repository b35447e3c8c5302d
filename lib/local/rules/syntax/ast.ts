// The syntax tree of a rules file.
import type { Span } from './source';

export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>=';
export type Arithmetic = '+' | '-' | '*' | '/' | '%';
export type BinaryOperator = Comparison | Arithmetic | 'in';

/** An int is a bigint and a float is a number. */
export type Literal = null | boolean | bigint | number | string | Buffer;

/** What sets one kind of expression apart. Its subexpressions are in `operands`, in source order. */
export type ExpressionForm =
  | { kind: 'literal'; value: Literal }
  | { kind: 'variable'; name: string }
  | { kind: 'list' }
  /** Keys and values take turns. */
  | { kind: 'map' }
  /** Each undefined segment is a `$(...)`, and takes the next operand. */
  | { kind: 'path'; segments: (string | undefined)[] }
  | { kind: 'member'; name: string }
  | { kind: 'index' }
  | { kind: 'slice' }
  | { kind: 'call'; name: string }
  /** The first operand is the receiver, or a namespace such as `math`. */
  | { kind: 'method'; name: string }
  | { kind: 'not' }
  | { kind: 'negate' }
  | { kind: 'binary'; operator: BinaryOperator }
  | { kind: 'logical'; operator: '&&' | '||' }
  | { kind: 'is'; type: string }
  | { kind: 'conditional' };

export type Expression = ExpressionForm & Span & { readonly operands: readonly Expression[] };
export type ExpressionOf<K extends Expression['kind']> = Extract<Expression, { kind: K }>;

export interface Name extends Span {
  readonly name: string;
}

export interface FunctionDeclaration extends Name {
  readonly parameters: readonly Name[];
  readonly lets: readonly (Name & { readonly value: Expression })[];
  readonly result: Expression;
}

/** Its span ends with its last method. */
export interface Allow extends Span {
  readonly methods: readonly Name[];
  /** Without a condition, it grants. */
  readonly condition: Expression | undefined;
}

/** One step of a match's path: `name`, `{name}` or `{name=**}`. */
export interface PatternSegment extends Name {
  readonly kind: 'literal' | 'wildcard' | 'recursive';
}

/** The file, the service or a match. Only a match has a pattern and allows. */
export interface Block {
  readonly start: number;
  readonly pattern: readonly PatternSegment[];
  readonly functions: Map<string, FunctionDeclaration>;
  readonly allows: Allow[];
  readonly children: Block[];
}

export type Method = 'get' | 'list' | 'create' | 'update' | 'delete';

/** What each name in an `allow` stands for. */
export const METHODS: ReadonlyMap<string, readonly Method[]> = new Map<string, Method[]>([
  ['read', ['get', 'list']],
  ['write', ['create', 'update', 'delete']],
  ...(['get', 'list', 'create', 'update', 'delete'] as const).map((method): [string, Method[]] => [method, [method]]),
]);

export interface RulesFile {
  readonly version: 1 | 2;
  readonly root: Block;
}
