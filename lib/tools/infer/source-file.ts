import { parentOf, splitName } from '../../values/resource-path';
import { ClassWriter, classText, type FileScope } from './class-writer';
import { fitsPattern, modelPathOf } from './model-path';
import { camelCase, literal, Namespace, RESERVED_CLASSES, RESERVED_PROPERTIES, singular, upperFirst } from './names';
import { classOf } from './shape';
import type { CollectionSample } from './survey';

const HEADER = `// Inferred by kindling-odm from a sample. The comments give counts within that sample.
// Edit it freely, and audit the models to hear of the documents that the sample missed.`;

/** One TypeScript file with a model for each sample. */
export function sourceFile(samples: readonly CollectionSample[], database: string): string {
  const classNames = new Namespace(RESERVED_CLASSES);
  const modelNames = nameModels(samples, classNames);
  const imports = new Set<string>();
  const file: FileScope = {
    classNames,
    imported: (name) => (imports.add(name), name),
    targetOf(names) {
      const targets = names.map(splitName);
      const isTarget = ({ pattern }: CollectionSample): boolean =>
        targets.every((target) => target?.database === database && fitsPattern(parentOf(target.path), pattern));
      const sample = samples.find(isTarget);
      return sample && modelNames.get(sample);
    },
  };
  const classes = samples.flatMap((sample) => modelText(sample, modelNames.get(sample)!, file));
  if (classes.length === 0) return `${HEADER}\n\n// The database has no collections.\nexport {};\n`;
  return `${[`${HEADER}\n${importText([...imports].sort())}`, ...classes].join('\n\n')}\n`;
}

/** Top-level collections choose first. A subcollection whose name another has too is named after its parent as well. */
function nameModels(samples: readonly CollectionSample[], classNames: Namespace): Map<CollectionSample, string> {
  const nameOf = (id: string | undefined): string => upperFirst(singular(camelCase(id ?? '', 'item')));
  const shallowFirst = samples.toSorted((a, b) => a.pattern.length - b.pattern.length);
  return new Map(
    shallowFirst.map((sample) => {
      const { pattern } = sample;
      const name = nameOf(pattern.at(-1));
      if (pattern.length === 1) return [sample, classNames.claim(name, `${name}Model`)];
      const withParent = nameOf(pattern.at(-3)) + name;
      const isShared = samples.some((other) => other !== sample && nameOf(other.pattern.at(-1)) === name);
      return [sample, isShared ? classNames.claim(withParent) : classNames.claim(name, withParent)];
    }),
  );
}

/** The declarations of a model's nested classes, and then its own. */
function modelText(sample: CollectionSample, name: string, file: FileScope): string[] {
  const shape = classOf(sample.documents);
  const path = modelPathOf(sample.pattern);
  const writer = new ClassWriter(file, shape);
  const properties = new Namespace([...RESERVED_PROPERTIES, 'id']);
  const fields = writer.fields(name, shape, properties);
  // A stored field often has the name of a parameter, and keeps it.
  const params = path.params.map((param) => {
    const property = properties.claim(param, `${param}InPath`);
    return `@${file.imported('PathParam')}(${property === param ? '' : literal(param)}) ${property}!: string;`;
  });
  const notes = [
    sizeNote(sample),
    shape.omitted > 0 && `The ${shape.omitted} rarest fields are left out.`,
    path.hidesBraces && 'An id in the path holds braces, so it has to be bound as a parameter.',
    sample.hidesSubcollections && 'It has subcollections that only a larger sample would meet.',
  ];
  const head = [
    `/** ${notes.filter(Boolean).join(' ')} */`,
    `@${file.imported('Collection')}(${literal(path.text)}${writer.snakeCased ? ", { naming: 'snake_case' }" : ''})`,
    `export class ${name} extends ${file.imported('Model')}`,
  ];
  const id = `@${file.imported('DocumentId')}() id!: string;`;
  return [...writer.nested, classText(head.join('\n'), [id, ...params, ...fields])];
}

function sizeNote({ documents: { length }, whole }: CollectionSample): string {
  if (length === 0) return 'No documents were found here, only subcollections.';
  if (length === 1) return 'From 1 document.';
  return whole ? `From ${length} documents.` : `From a sample of ${length} documents.`;
}

function importText(names: readonly string[]): string {
  const line = `import { ${names.join(', ')} } from 'kindling-odm';`;
  return line.length <= 120 ? line : `import {\n${names.map((name) => `  ${name},\n`).join('')}} from 'kindling-odm';`;
}
