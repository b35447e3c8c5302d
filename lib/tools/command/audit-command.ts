import { ModelError } from '../../errors';
import { metadataOf } from '../../model/metadata';
import { Model, type ModelClass } from '../../model/model';
import type { Firestore } from '../../repository/firestore';
import { audit, type AuditReport } from '../audit/audit';
import type { Finding } from '../audit/findings';
import { countFlag, defineCommand, UsageError, type Command } from './command';
import { actOnExpected, EXPECTATION_FLAGS, EXPECTATION_USAGE } from './expected-database';
import { counted, report, showProgress } from './terminal';

/** Model classes, or a module whose exports include them. */
export type Models = readonly ModelClass[] | Readonly<Record<string, unknown>>;

/** `audit` of a user's script. Any finding makes its exit code 1. */
export function auditCommand(script: string, db: Firestore, models: Models): Command {
  return defineCommand({
    usage: `Usage: ${script} audit [MODEL…] [--limit N] [--json]

Reads the documents of every model, or of those named by class or by path, and reports what does not fit.
It writes nothing. The exit code is 1 if anything is found.

Options:
  --limit N           Read at most N documents for each model
  --json              Print the reports as JSON
${EXPECTATION_USAGE}`,
    flags: { ...EXPECTATION_FLAGS, limit: { type: 'string' }, json: { type: 'boolean' } },
    maxArguments: Infinity,
    async run(flags, names) {
      const limit = countFlag('limit', flags.limit);
      const chosen = choose(classesIn(models), names);
      const reports = await actOnExpected(db, flags, async () => {
        const done: ModelReport[] = [];
        for (const type of chosen) {
          const onProgress = ({ documents }: { documents: number }): void =>
            showProgress(() => `${type.name}: ${counted(documents, 'document')}`);
          done.push({
            model: type.name,
            collection: pathOf(type),
            ...(await audit(db.repository(type), { limit, onProgress })),
          });
        }
        report(flags.json, done, done.map(reportText).join('\n'));
        return done;
      });
      return reports.every(isClean) ? 0 : 1;
    },
  });
}

interface ModelReport extends AuditReport {
  model: string;
  collection: string | undefined;
}

function pathOf(type: ModelClass): string | undefined {
  return metadataOf(type).collection?.path;
}

/** A module also exports nested classes, base classes and constants, which are passed over. */
function classesIn(models: Models): readonly ModelClass[] {
  const isModel = (value: unknown): value is ModelClass =>
    typeof value === 'function' && value.prototype instanceof Model && pathOf(value as ModelClass) !== undefined;
  const classes = Array.isArray(models) ? (models as ModelClass[]) : Object.values(models).filter(isModel);
  if (classes.length === 0) throw new ModelError('There is nothing to audit: pass `models` to runCommand().');
  return [...new Set(classes)];
}

function choose(classes: readonly ModelClass[], names: readonly string[]): readonly ModelClass[] {
  const isNamed = (type: ModelClass, name: string): boolean => type.name === name || pathOf(type) === name;
  const unknown = names.find((name) => !classes.some((type) => isNamed(type, name)));
  if (unknown !== undefined) {
    throw new UsageError(`Unknown model "${unknown}". The models are ${classes.map(({ name }) => name).join(', ')}.`);
  }
  return names.length === 0 ? classes : classes.filter((type) => names.some((name) => isNamed(type, name)));
}

function isClean({ faults, unknownFields, defaulted }: AuditReport): boolean {
  return faults.length + unknownFields.length + defaulted.length === 0;
}

function reportText(result: ModelReport): string {
  const { model, collection, documents, faulty, faults, unknownFields, defaulted } = result;
  const lines = (label: string, { path, kind, count, examples, remedy }: Finding): string[] => [
    `  ${path || '(the document)'}: ${kind ?? label} in ${counted(count, 'document')}, such as ${examples.slice(0, 3).join(', ')}`,
    `    ${remedy}`,
  ];
  return [
    `${model} (${collection}): ${counted(documents, 'document')}, ${isClean(result) ? 'clean' : `${faulty} faulty`}.`,
    ...faults.flatMap((finding) => lines('a fault', finding)),
    ...unknownFields.flatMap((finding) => lines('not in the model', finding)),
    ...defaulted.flatMap((finding) => lines('only a default', finding)),
  ].join('\n');
}
