import { MAX_INT64, MIN_INT64 } from '../../request/proto-json';
import type { BinaryOperator, Expression, ExpressionForm } from './ast';
import { segmentId, type Scanner } from './scanner';

/** Production's limit on how deep operators, calls and brackets nest. */
const MAX_DEPTH = 99;
/** Accesses such as `a.b[c].d()` add no level, so the tree as a whole has a limit too, which spares the stack. */
const MAX_TREE_DEPTH = 500;
const ACCESSES = new Set(['member', 'index', 'slice', 'method']);

/** Binary operators, loosest first. */
const LEVELS = [['||'], ['&&'], ['==', '!='], ['is'], ['in'], ['<', '<=', '>', '>='], ['+', '-'], ['*', '/', '%']];
const PRECEDENCE = new Map(LEVELS.flatMap((operators, level) => operators.map((operator) => [operator, level])));
const TYPES = [
  ...['bool', 'int', 'float', 'number', 'string', 'bytes', 'list', 'map', 'timestamp', 'duration', 'path', 'latlng'],
  ...['set', 'map_diff', 'constraint', 'vector'],
];

/** Parses expressions by precedence climbing, and refuses those that are too deep as soon as that shows. */
export class ExpressionParser {
  readonly #heights = new Map<Expression, { levels: number; nodes: number }>();
  #nesting = 0;

  constructor(private readonly scanner: Scanner) {}

  parse(): Expression {
    return this.#nested(() => {
      const { scanner } = this;
      const { start } = scanner.token;
      const condition = this.#binary(0);
      if (!scanner.accept('?')) return condition;
      const whenTrue = this.parse();
      scanner.expect(':');
      return this.#node({ kind: 'conditional' }, start, [condition, whenTrue, this.parse()]);
    });
  }

  #binary(loosest: number): Expression {
    const { scanner } = this;
    const { start } = scanner.token;
    let left = this.#unary();
    for (;;) {
      const operator = scanner.token.text;
      const level = PRECEDENCE.get(operator) ?? -1;
      if (level < loosest) return left;
      scanner.next();
      if (operator === 'is') {
        left = this.#node({ kind: 'is', type: this.#typeName() }, start, [left]);
        continue;
      }
      const form: ExpressionForm =
        operator === '&&' || operator === '||'
          ? { kind: 'logical', operator }
          : { kind: 'binary', operator: operator as BinaryOperator };
      left = this.#node(form, start, [left, this.#binary(level + 1)]);
    }
  }

  #typeName(): string {
    const { scanner } = this;
    if (scanner.sees('null')) scanner.source.fail(scanner.token.start, 'null is no type. Write "== null".');
    return TYPES.includes(scanner.token.text) ? scanner.next().text : scanner.unexpected(`one of ${TYPES.join(', ')}`);
  }

  #unary(): Expression {
    const { scanner } = this;
    if (!scanner.sees('!') && !scanner.sees('-')) return this.#postfix();
    const { text, start } = scanner.next();
    // The smallest int has no positive counterpart to negate.
    if (text === '-' && scanner.token.value === -MIN_INT64) {
      scanner.next();
      return this.#node({ kind: 'literal', value: MIN_INT64 }, start);
    }
    return this.#node({ kind: text === '!' ? 'not' : 'negate' }, start, [this.#nested(() => this.#unary())]);
  }

  #postfix(): Expression {
    const { scanner } = this;
    const { start } = scanner.token;
    let target = this.#primary();
    for (;;) {
      if (scanner.accept('.')) {
        const { name } = scanner.expectName('a name', true);
        target = scanner.accept('(')
          ? this.#node({ kind: 'method', name }, start, [target, ...this.#sequence(')')])
          : this.#node({ kind: 'member', name }, start, [target]);
      } else if (scanner.accept('[')) {
        const bounds = [this.parse(), ...(scanner.accept(':') ? [this.parse()] : [])];
        scanner.expect(']');
        target = this.#node({ kind: bounds.length === 1 ? 'index' : 'slice' }, start, [target, ...bounds]);
      } else return target;
    }
  }

  #primary(): Expression {
    const { scanner } = this;
    const { kind, start, value } = scanner.token;
    if (typeof value === 'bigint' && value > MAX_INT64) scanner.source.fail(start, 'This int does not fit in 64 bits.');
    if (kind === 'literal') return this.#node({ kind, value: scanner.next().value! }, start);
    if (kind === 'segment' || scanner.sees('/')) return this.#path();
    if (kind === 'word') {
      const name = scanner.next().text;
      if (scanner.accept('(')) return this.#node({ kind: 'call', name }, start, this.#sequence(')'));
      return this.#node({ kind: 'variable', name }, start);
    }
    if (scanner.accept('[')) return this.#node({ kind: 'list' }, start, this.#sequence(']'));
    if (scanner.accept('{')) return this.#node({ kind: 'map' }, start, this.#sequence('}'));
    if (!scanner.accept('(')) scanner.unexpected('an expression');
    const inner = this.parse();
    scanner.expect(')');
    if (++this.#heights.get(inner)!.levels > MAX_DEPTH) this.#refuseDepth(start);
    return inner;
  }

  /** The arguments, elements or entries up to a closing bracket. A comma may follow the last. */
  #sequence(close: ')' | ']' | '}'): Expression[] {
    const { scanner } = this;
    const items: Expression[] = [];
    while (!scanner.sees(close)) {
      items.push(this.parse());
      if (close === '}' && scanner.expect(':')) items.push(this.parse());
      if (!scanner.accept(',')) break;
    }
    if (!scanner.accept(close)) scanner.unexpected(`"," or "${close}"`);
    return items;
  }

  #path(): Expression {
    const { scanner } = this;
    const { start } = scanner.token;
    const segments: (string | undefined)[] = [];
    const operands: Expression[] = [];
    for (;;) {
      if (scanner.token.kind === 'segment') segments.push(segmentId(scanner.next()));
      else if (scanner.accept('/')) {
        if (!scanner.accept('$(')) scanner.unexpected('an id or "$(" after the slash');
        segments.push(undefined);
        operands.push(this.parse());
        scanner.expect(')');
      } else break;
    }
    if (scanner.token.start === scanner.end && (scanner.sees('$(') || scanner.token.kind === 'word')) {
      scanner.source.fail(scanner.end, `"$(...)" must be a whole segment. Join text inside it: $(a + '_' + b).`);
    }
    return this.#node({ kind: 'path', segments }, start, operands);
  }

  #node(form: ExpressionForm, start: number, operands: Expression[] = []): Expression {
    const height = { levels: 1, nodes: 1 };
    operands.forEach((operand, i) => {
      const { levels, nodes } = this.#heights.get(operand)!;
      height.levels = Math.max(height.levels, i === 0 && ACCESSES.has(form.kind) ? levels : levels + 1);
      height.nodes = Math.max(height.nodes, nodes + 1);
    });
    if (height.levels > MAX_DEPTH || height.nodes > MAX_TREE_DEPTH) this.#refuseDepth(start);
    const expression = { ...form, start, end: this.scanner.end, operands };
    this.#heights.set(expression, height);
    return expression;
  }

  /** Heights are known only on the way back up, so this guards the stack on the way down. */
  #nested(parse: () => Expression): Expression {
    if (++this.#nesting > MAX_DEPTH) this.#refuseDepth(this.scanner.token.start);
    const expression = parse();
    this.#nesting--;
    return expression;
  }

  #refuseDepth(offset: number): never {
    const message = `This expression is more than ${MAX_DEPTH} levels deep. Move a part of it into a function.`;
    return this.scanner.source.fail(offset, message);
  }
}
