import { BulkWriteError, GeoPoint, contains, gte, increment, type Repository } from 'kindling-odm';
import { createRequire } from 'node:module';
import type { Countries } from 'world-countries';
import { runSample } from '../connect';
import { Country, Region } from './country';

const source = createRequire(__filename)('world-countries') as Countries;

function toModel({ cca3, name, region, capital, latlng, ...rest }: Countries[number]): Country {
  const { area, borders, currencies, translations, independent } = rest;
  const centre = new GeoPoint(latlng[0], latlng[1]);
  return Country.from({
    id: cca3,
    name,
    region: region as Region,
    capitals: capital,
    centre,
    area,
    borders,
    currencies,
    translations,
    independent,
  });
}

async function load(countries: Repository<Country>): Promise<void> {
  const models = source.map(toModel);
  await countries.deleteMany({ all: true });
  try {
    await countries.saveMany(models);
  } catch (error) {
    if (!(error instanceof BulkWriteError)) throw error;
    console.log(`Saved ${error.succeeded} of ${models.length}.`);
    for (const failure of error.failures) {
      const refused = models[failure.index];
      console.log(`  ${refused.name.common} (area ${refused.area}) was refused. ${failure.error.message}`);
      // The data's -1 stands for "unknown", which an optional field says by being empty.
      refused.area = undefined;
      await countries.save(refused);
    }
  }
  console.log(`Stored: ${await countries.count()} countries.`);
}

async function query(countries: Repository<Country>): Promise<void> {
  const names = (list: Country[]): string => list.map(({ name }) => name.common).join(', ');
  const largest = await countries.find({ where: { area: gte(9_000_000) }, orderBy: { area: 'desc' }, limit: 3 });
  console.log(`\nLargest: ${names(largest)}`);
  console.log(`Next to Switzerland: ${names(await countries.find({ where: { borders: contains('CHE') } }))}`);
  console.log(`Independence disputed: ${names(await countries.find({ where: { independent: null } }))}`);
  const euro = await countries.count({ where: { region: Region.Europe, 'currencies.EUR.name': 'Euro' } });
  console.log(`European, and paying in euros: ${euro}`);
}

async function edit(countries: Repository<Country>): Promise<void> {
  const japan = await countries.getOrFail('JPN');
  japan.currencies.JPY.symbol = '円';
  japan.$transforms.set('visits', increment(1));
  const { updated } = await countries.commit(japan);
  console.log(
    `\nEdited ${japan.name.common} (${japan.centre.latitude}°, ${japan.centre.longitude}°). Only this was sent:`,
  );
  for (const change of updated)
    console.log(`  ${change.path}: ${JSON.stringify(change.old)} -> ${JSON.stringify(change.new)}`);
}

async function watch(countries: Repository<Country>): Promise<void> {
  console.log('\nListening to the countries that have visits...');
  for await (const { models, changes } of countries.listen({
    where: { visits: gte(1) },
    orderBy: { visits: 'desc' },
  })) {
    if (models.length === 1) {
      await countries.update('NZL', { visits: increment(5) });
      continue;
    }
    for (const { type, model } of changes)
      console.log(`Live update: ${model.name.common} ${type}, with ${model.visits} visits.`);
    break;
  }
}

runSample(async (db) => {
  console.log('Data: world-countries, by Mohammed Le Doze and contributors (ODbL 1.0).\n');
  const countries = db.repository(Country);
  await load(countries);
  await query(countries);
  await edit(countries);
  await watch(countries);
});
