import type { Allow, Block, FunctionDeclaration, Name, PatternSegment, RulesFile } from './ast';
import { ExpressionParser } from './expression-parser';
import { Scanner, segmentId } from './scanner';
import type { Source } from './source';

// These are the limits that production was seen to apply. For lets and matches it documents one less.
export const MAX_SOURCE_BYTES = 256 * 1024;
const MAX_PARAMETERS = 7;
const MAX_LETS = 11;
const MAX_MATCH_DEPTH = 11;
const MAX_SEGMENTS = 100;
const MAX_WILDCARDS = 20;

const SERVICE = 'cloud.firestore';
const STORAGE_SERVICE = 'firebase.storage';

/** Parses a rules file. Throws a `RulesCompileError` at the first fault. */
export function parseRules(source: Source): RulesFile {
  const size = Buffer.byteLength(source.text);
  if (size > MAX_SOURCE_BYTES) source.fail(0, tooLarge(size));
  return new Parser(source).file();
}

export function tooLarge(bytes: number): string {
  return `The rules have ${bytes} bytes, and the limit is ${MAX_SOURCE_BYTES} (256 KiB).`;
}

class Parser {
  readonly #scanner: Scanner;
  readonly #expressions: ExpressionParser;
  #version: RulesFile['version'] = 1;

  constructor(private readonly source: Source) {
    this.#scanner = new Scanner(source);
    this.#expressions = new ExpressionParser(this.#scanner);
  }

  file(): RulesFile {
    const scanner = this.#scanner;
    if (scanner.accept('rules_version')) this.#readVersion();
    const root = emptyBlock(0);
    while (scanner.token.kind !== 'end' || root.children.length === 0) {
      const { start } = scanner.token;
      if (scanner.sees('function')) this.#function(root);
      else if (scanner.sees('import')) this.source.fail(start, 'The local server does not implement "import".');
      else if (scanner.sees('service')) this.#service(root);
      else scanner.unexpected(`"service ${SERVICE}" or "function"`);
    }
    return { version: this.#version, root };
  }

  #readVersion(): void {
    const scanner = this.#scanner;
    scanner.expect('=');
    const { value } = scanner.token;
    if (value !== '1' && value !== '2') scanner.unexpected("the version '1' or '2'");
    this.#version = scanner.next().value === '1' ? 1 : 2;
    scanner.accept(';');
  }

  /** A file may hold the rules of Storage too. They are parsed and dropped, since they decide nothing in Firestore. */
  #service(root: Block): void {
    const scanner = this.#scanner;
    const block = emptyBlock(scanner.next().start);
    const { start } = scanner.token;
    const parts = this.#names('.', 'the name of a service');
    const name = parts.map((part) => part.name).join('.');
    if (name !== SERVICE && name !== STORAGE_SERVICE) {
      this.source.fail(start, `The local server implements only the service ${SERVICE}, not ${name.slice(0, 40)}.`);
    }
    this.#body(block, [], 0);
    if (name === SERVICE && root.children.push(block) > 1) {
      this.source.fail(block.start, `A file can have only one service ${SERVICE}.`);
    }
  }

  /** `pattern` is that of the block and of all around it. A depth of 0 is the service. */
  #body(block: Block, pattern: readonly PatternSegment[], depth: number): Block {
    const scanner = this.#scanner;
    scanner.expect('{');
    if (depth > 0 && scanner.sees('}')) {
      this.source.fail(block.start, 'This match is empty. Give it an allow, a match or a function, or remove it.');
    }
    while (!scanner.accept('}')) {
      if (scanner.sees('function')) this.#function(block);
      else if (scanner.sees('match')) block.children.push(this.#match(pattern, depth + 1));
      else if (depth > 0 && scanner.sees('allow')) block.allows.push(this.#allow());
      else scanner.unexpected(`${depth > 0 ? '"allow", ' : ''}"match", "function" or "}"`);
    }
    return block;
  }

  #match(outer: readonly PatternSegment[], depth: number): Block {
    const scanner = this.#scanner;
    const { start } = scanner.next();
    if (depth > MAX_MATCH_DEPTH) this.source.fail(start, `Matches can be nested at most ${MAX_MATCH_DEPTH} deep.`);
    const own: PatternSegment[] = [];
    do {
      const segment = this.#patternSegment();
      this.#checkSegment(segment, own, outer);
      own.push(segment);
    } while (scanner.token.kind === 'segment' || scanner.sees('/'));
    return this.#body(emptyBlock(start, own), [...outer, ...own], depth);
  }

  /** `earlier` is what precedes the segment in its own match, and `outer` the pattern of the matches around. */
  #checkSegment(segment: PatternSegment, earlier: readonly PatternSegment[], outer: readonly PatternSegment[]): void {
    const { start: offset } = segment;
    if (this.#version === 1 && earlier.at(-1)?.kind === 'recursive') {
      this.source.fail(offset, "Nothing can follow a recursive wildcard without rules_version = '2'.");
    }
    if (segment.kind !== 'literal' && earlier.some(({ kind, name }) => kind !== 'literal' && name === segment.name)) {
      this.source.fail(offset, `This match already has a wildcard named ${segment.name}.`);
    }
    const pattern = [...outer, ...earlier, segment];
    const wildcards = pattern.filter(({ kind }) => kind !== 'literal');
    const refuse = (limit: string): never =>
      this.source.fail(offset, `A match and those around it can have at most ${limit}.`);
    if (pattern.length > MAX_SEGMENTS) refuse(`${MAX_SEGMENTS} segments`);
    if (wildcards.length > MAX_WILDCARDS) refuse(`${MAX_WILDCARDS} wildcards`);
    const recursive = wildcards.filter(({ kind }) => kind === 'recursive');
    if (this.#version === 2 && recursive.length > 1) refuse('one recursive wildcard');
  }

  #patternSegment(): PatternSegment {
    const scanner = this.#scanner;
    const { kind, start, end } = scanner.token;
    if (kind === 'segment') return { kind: 'literal', name: segmentId(scanner.next()), start, end };
    if (!scanner.accept('/')) scanner.unexpected('a path that starts with "/"');
    if (!scanner.accept('{')) scanner.unexpected('an id or a {wildcard} after the slash');
    const name = scanner.expectName('the name of a wildcard', true);
    const isRecursive = scanner.accept('=') && !scanner.accept('*') && scanner.expect('**');
    scanner.expect('}');
    return { ...name, kind: isRecursive ? 'recursive' : 'wildcard' };
  }

  #allow(): Allow {
    const scanner = this.#scanner;
    const { start } = scanner.next();
    const methods = this.#names(',', 'a method such as read or write');
    const { end } = scanner;
    if (scanner.sees('if')) scanner.unexpected('":"');
    const condition = scanner.accept(':') && scanner.expect('if') ? this.#expressions.parse() : undefined;
    scanner.accept(';');
    return { start, end, methods, condition };
  }

  #function(block: Block): void {
    const scanner = this.#scanner;
    scanner.next();
    const name = scanner.expectName('the name of a function');
    if (block.functions.has(name.name)) this.source.fail(name.start, `The function ${name.name} is already defined.`);
    scanner.expect('(');
    const parameters = scanner.sees(')') ? [] : this.#names(',', 'the name of a parameter');
    if (parameters.length > MAX_PARAMETERS) {
      this.source.fail(parameters[MAX_PARAMETERS].start, `A function can have at most ${MAX_PARAMETERS} parameters.`);
    }
    scanner.expect(')');
    scanner.expect('{');
    const lets = this.#lets();
    if (!scanner.accept('return')) scanner.unexpected('"let" or "return"');
    const result = this.#expressions.parse();
    scanner.accept(';');
    scanner.expect('}');
    block.functions.set(name.name, { ...name, parameters, lets, result });
  }

  #lets(): FunctionDeclaration['lets'] {
    const scanner = this.#scanner;
    const lets: FunctionDeclaration['lets'][number][] = [];
    while (scanner.sees('let')) {
      const { start } = scanner.next();
      if (this.#version === 1) this.source.fail(start, `"let" needs rules_version = '2' at the top of the file.`);
      if (lets.length === MAX_LETS) this.source.fail(start, `A function can have at most ${MAX_LETS} lets.`);
      const name = scanner.expectName('the name of a variable');
      scanner.expect('=');
      lets.push({ ...name, value: this.#expressions.parse() });
      scanner.expect(';');
    }
    return lets;
  }

  #names(separator: string, what: string): Name[] {
    const names = [this.#scanner.expectName(what)];
    while (this.#scanner.accept(separator)) names.push(this.#scanner.expectName(what));
    return names;
  }
}

function emptyBlock(start: number, pattern: readonly PatternSegment[] = []): Block {
  return { start, pattern, functions: new Map(), allows: [], children: [] };
}
