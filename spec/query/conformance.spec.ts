import { KindlingError, contains, gt, gte, lt, lte, ne, and } from 'kindling-odm';
import { int, useCannedServer } from '../support/canned';
import { eachConformanceCase } from '../support/conformance';
import { dataOf, pathOf, withoutDefaults } from '../support/conformance-data';

const canned = useCannedServer();
const OPERATORS = {
  '==': (value) => value,
  '!=': ne,
  '<': lt,
  '<=': lte,
  '>': gt,
  '>=': gte,
  'array-contains': contains,
};

async function cursorOf({ docSnapshot, jsonValues = [] }) {
  if (!docSnapshot) return jsonValues.map(dataOf);
  const [collection, id] = docSnapshot.path.split('/').slice(-2);
  const entries = Object.entries<number>(dataOf(docSnapshot.jsonData));
  canned.documents[`${collection}/${id}`] = Object.fromEntries(entries.map(([key, value]) => [key, int(value)]));
  return canned.db.collection(collection).getOrFail(id);
}

/** A later clause of a kind replaces an earlier one, as a later key of an object does. */
async function optionsOf(clauses) {
  const options: any = { orderBy: [] };
  const where: any[] = [];
  for (const clause of clauses) {
    const [[kind, value]] = Object.entries<any>(clause);
    if (kind === 'where') where.push({ [pathOf(value.path)]: OPERATORS[value.op](dataOf(value.jsonValue)) });
    else if (kind === 'orderBy') options.orderBy.push({ [pathOf(value.path)]: value.direction });
    else if (kind === 'select') options.select = (value.fields ?? []).map(pathOf);
    else if (kind === 'offset' || kind === 'limit') options[kind] = value;
    else {
      for (const same of kind.startsWith('start') ? ['startAt', 'startAfter'] : ['endAt', 'endBefore'])
        delete options[same];
      options[kind] = await cursorOf(value);
    }
  }
  return { ...options, where: and(...where) };
}

eachConformanceCase('query', async ({ clauses, query, isError }) => {
  const find = async () => canned.db.collection<any>('C').find(await optionsOf(clauses));
  if (isError) {
    await expect(find()).rejects.toBeInstanceOf(KindlingError);
    return expect(canned.lastQuery()).toBeUndefined();
  }
  await find();
  expect(withoutDefaults(canned.lastQuery())).toEqual(withoutDefaults(query));
});
