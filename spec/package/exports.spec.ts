import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { root, runNode } from './run-node';

// Whatever is exported is kept for good: a change to these lists is a change to the public API.
// Some types are there only so that users' builds with `declaration` can name what they infer.
const entries = [
  {
    entry: 'kindling-odm',
    declarations: 'dist/index.d.ts',
    values: `
      Firestore Repository Model Auth fileTokenStore CURRENT_USER DOCUMENT_ID
      Collection Field DocumentId ServerTimestamp ExplicitNull PathParam Discriminator
      BeforeSave AfterSave AfterLoad BeforeDelete
      Integer Double setOf recordOf mapOf defineCodec enumOf
      Timestamp GeoPoint Ref Vector
      ne gt gte lt lte between oneOf noneOf contains containsAny and or fieldPath
      increment decrement maximum minimum arrayUnion arrayRemove serverTimestamp deleteField isTransform
      KindlingError ModelError EncodeError DecodeError ValidationError QueryError BulkWriteError AuthError
      FirestoreError NotFoundError AlreadyExistsError ConflictError MissingIndexError UnknownOutcomeError`,
    types: `
      FirestoreOptions Credentials AuthOptions Profile TokenStore User
      ModelClass DocumentMeta Changes Codec Init Patch Transform WithFieldValue PartialWithFieldValue
      Where FindOptions Page WriteResult BulkProgress Transaction Batch PlainCollection PlainDocument Converter
      ConverterSnapshot MergeOptions
      Listener QueryListener ListenQuery QuerySnapshot DocumentSnapshot DocumentChange
      CallEvent DocumentEvent Explanation Figures PartOf Queued QueuedRepository QueuedCollection Usage DocumentData TransformQueue Change
      Operator Junction NamedType QuotedPath Literal`,
  },
  {
    entry: 'kindling-odm/local',
    declarations: 'dist/local/index.d.ts',
    values: 'startLocalFirestore testToken',
    types: `
      LocalFirestore LocalFirestoreOptions FailNextOptions RpcMethod
      IndexDefinitions CompositeIndex FieldOverride IndexField`,
  },
  {
    entry: 'kindling-odm/tools',
    declarations: 'dist/tools/index.d.ts',
    values: 'inferModels audit defineMigration migrate migrationStatus exportData importData runCommand',
    types: `
      InferOptions InferResult AuditOptions AuditReport Finding CommandSetup
      Migration MigrationContext MigrateOptions MigrationResult MigrationStatus
      ExportOptions ImportOptions ImportResult`,
  },
  {
    entry: 'kindling-odm/nest',
    declarations: 'dist/nest/index.d.ts',
    values: `
      FirestoreModule InjectRepository InjectFirestore getRepositoryToken getFirestoreToken FirestoreExceptionFilter
      Transactional ApiModel pageOf`,
    types: 'FirestoreModuleOptions FirestoreModuleAsyncOptions FirestoreOptionsFactory',
  },
];

const words = (text: string) => text.trim().split(/\s+/).sort();

describe.each(entries)('$entry', ({ entry, declarations, values, types }) => {
  test('exports these values, the very same to CommonJS and ESM', () => {
    const { required, imported } = runNode(`
      const exported = require('${entry}');
      import('${entry}').then((namespace) => {
        const required = Object.keys(exported).sort();
        console.log(JSON.stringify({ required, imported: required.filter((name) => namespace[name] === exported[name]) }));
      });`);
    expect(required).toEqual(words(values));
    expect(imported).toEqual(required);
  });

  test('gives each class its own name', () => {
    const misnamed = runNode(`
      const isMisnamed = ([name, value]) => typeof value === 'function' && value.name !== name;
      console.log(JSON.stringify(Object.entries(require('${entry}')).filter(isMisnamed).map(([name]) => name)));`);
    expect(misnamed.filter((name) => /^[A-Z]/.test(name))).toEqual([]);
  });

  test('declares those and these types', () => {
    const text = readFileSync(join(root, declarations), 'utf8');
    const names = ts.createSourceFile(declarations, text, ts.ScriptTarget.Latest).statements.flatMap((statement) => {
      const clause = ts.isExportDeclaration(statement) ? statement.exportClause : undefined;
      return clause && ts.isNamedExports(clause) ? clause.elements.map(({ name }) => name.text) : ['(unnamed)'];
    });
    expect(names.sort()).toEqual(words(`${values} ${types}`));
  });
});

test('there is no other entry', () => {
  expect(Object.keys(require('../../package.json').exports)).toEqual([
    '.',
    './local',
    './nest',
    './tools',
    // Swagger's CLI plugin requires a class by the file that declares it. All such paths give the main entry.
    './dist/*',
    './package.json',
  ]);
});
