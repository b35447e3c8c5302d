import { snakeCase } from '../../model/mapper';
import { camelCase, literal, Namespace, RESERVED_PROPERTIES, singular, upperFirst } from './names';
import type { ClassShape, FieldShape, Scalar, Shape } from './shape';

/** What the classes of one file share. */
export interface FileScope {
  classNames: Namespace;
  /** Notes a name that the file has to import, and gives it back. */
  imported(name: string): string;
  /** The model that all of these references point to, if there is one. */
  targetOf(names: readonly string[]): string | undefined;
}

/** A type, as a decorator names it and as TypeScript does. */
interface TypeText {
  option: string;
  annotation: string;
  /** The model that a reference, or each of a container's references, points to. */
  target?: string;
}

const PRIMITIVES: Partial<Record<Scalar, string>> = {
  String: 'string',
  Boolean: 'boolean',
  Number: 'number',
  Double: 'number',
  BigInt: 'bigint',
};
const IMPORTED_TYPES: readonly Scalar[] = ['Double', 'GeoPoint', 'Vector'];
const MAX_CLASS_NAME_LENGTH = 50;

/** Writes the fields of one model, and the classes nested in it. */
export class ClassWriter {
  /** The nested classes' declarations, each before the classes that use it. */
  readonly nested: string[] = [];
  /** Whether the model takes `naming: 'snake_case'`, which reaches its nested classes too. */
  readonly snakeCased: boolean;

  constructor(
    private readonly file: FileScope,
    model: ClassShape,
  ) {
    const names = storedNamesIn(model);
    const snake = names.filter((name) => name.includes('_') && snakeCase(camelCase(name, 'field')) === name);
    this.snakeCased = snake.length > names.filter((name) => /\p{Ll}\p{Lu}/u.test(name)).length;
  }

  /** The lines of a class's body. Its properties are taken from `properties`. */
  fields(className: string, { fields }: ClassShape, properties: Namespace): string[] {
    // Of two names that camel-case alike, the one that needs no change keeps it.
    const isPlain = ({ stored }: FieldShape): boolean => camelCase(stored, 'field') === stored;
    const claim = ({ stored }: FieldShape): [string, string] => {
      const name = camelCase(stored, 'field');
      const isReserved = name === 'id' || RESERVED_PROPERTIES.includes(name);
      return [stored, isReserved ? properties.claim(name, `stored${upperFirst(name)}`) : properties.claim(name)];
    };
    const names = new Map([...fields.filter(isPlain), ...fields.filter((field) => !isPlain(field))].map(claim));
    return fields.flatMap((field) => this.#field(className, field, names.get(field.stored)!));
  }

  #field(className: string, { stored, optional, nullable, shape, notes }: FieldShape, property: string): string[] {
    const { option, annotation, target } = this.#type(shape, className, property);
    const name = (this.snakeCased ? snakeCase(property) : property) === stored ? undefined : literal(stored);
    const options = [
      nullable && name !== undefined && `name: ${name}`,
      `type: () => ${option}`,
      target !== undefined && `ref: () => ${target}`,
      optional && 'optional: true',
    ];
    const first = nullable || name === undefined ? '' : `${name}, `;
    const decorator = `@${this.file.imported(nullable ? 'ExplicitNull' : 'Field')}(${first}{ ${options.filter(Boolean).join(', ')} })`;
    const declaration = `${property}${optional ? '?' : '!'}: ${annotation}${nullable && annotation !== 'unknown' ? ' | null' : ''};`;
    const comment = notes.length === 0 ? [] : [`/** ${notes.join(' ')} */`];
    const fitsOneLine = decorator.length + declaration.length < 118;
    return [...comment, ...(fitsOneLine ? [`${decorator} ${declaration}`] : [decorator, declaration])];
  }

  #type(shape: Shape, owner: string, property: string): TypeText {
    const { file } = this;
    switch (shape.kind) {
      case 'untyped':
        return { option: 'Object', annotation: 'unknown' };
      case 'scalar':
        if (IMPORTED_TYPES.includes(shape.type)) file.imported(shape.type);
        return { option: shape.type, annotation: PRIMITIVES[shape.type] ?? shape.type };
      case 'reference': {
        const target = file.targetOf(shape.names);
        return { option: file.imported('Ref'), annotation: target === undefined ? 'Ref' : `Ref<${target}>`, target };
      }
      case 'class':
        return this.#nestedClass(shape, owner, property);
      default: {
        const inner = this.#type(shape.of, owner, singular(property));
        // The `ref` option reaches into one container only.
        const target = shape.of.kind === 'reference' ? inner.target : undefined;
        if (shape.kind === 'array') return { option: `[${inner.option}]`, annotation: `${inner.annotation}[]`, target };
        const option = `${file.imported('recordOf')}(${inner.option})`;
        return { option, annotation: `Record<string, ${inner.annotation}>`, target };
      }
    }
  }

  #nestedClass(shape: ClassShape, owner: string, property: string): TypeText {
    const [full, short] = [owner + upperFirst(property), upperFirst(property)];
    const name = this.file.classNames.claim(full.length > MAX_CLASS_NAME_LENGTH ? short : full);
    const body = this.fields(name, shape, new Namespace(RESERVED_PROPERTIES));
    this.nested.push(classText(`export class ${name}`, body));
    return { option: name, annotation: name };
  }
}

export function classText(head: string, body: readonly string[]): string {
  return [`${head} {`, ...body.map((line) => `  ${line}`), '}'].join('\n');
}

function storedNamesIn(shape: Shape | ClassShape): string[] {
  if (shape.kind === 'class') return shape.fields.flatMap((field) => [field.stored, ...storedNamesIn(field.shape)]);
  return shape.kind === 'array' || shape.kind === 'record' ? storedNamesIn(shape.of) : [];
}
