import { Firestore } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { outputOfSample } from '../support/run-sample';

test('countries saves all 250, explains the one that breaks a rule, and ends with a live update', async () => {
  const output = await outputOfSample('countries');
  expect(output).toMatch(
    /Svalbard and Jan Mayen \(area -1\) was refused.*must not be less than 0\nStored: 250 countries/,
  );
  expect(output).toContain('Largest: Russia, Antarctica, Canada');
  expect(output).toContain('Independence disputed: Kosovo');
  expect(output).toContain('currencies.JPY.symbol: "¥" -> "円"');
  expect(output).toMatch(/Live update: New Zealand added, with 5 visits.\n$/);
});

test('countries runs, and runs again, in the project that the environment names', async () => {
  const server = await startLocalFirestore();
  const db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
  try {
    await outputOfSample('countries', server.host);
    expect(await outputOfSample('countries', server.host)).toContain('Saved 249 of 250');
    const { data } = await db.collection('kindling-sample-countries').getOrFail('UNK');
    expect(data).toMatchObject({
      independent: null,
      area_km2: 10908,
      capital: ['Pristina'],
      currencies: { EUR: { name: 'Euro' } },
    });
  } finally {
    await db.close();
    await server.stop();
  }
});

test('mapping shows the stored form, the model, and each kind of decoding error', async () => {
  const output = await outputOfSample('mapping');
  expect(output).toMatch(
    /pin_color: '#ff8800'[^]*transport: 'rail'[^]*pinColor: Color \{ blue: 0, green: 136, red: 255 \}/,
  );
  expect(output.match(/^ {2}\w+ at \S+$/gm)).toEqual([
    '  typeMismatch at seatCount',
    '  valueNotFound at departsAt',
    '  keyNotFound at leadTraveller.fullName',
    '  dataCorrupted at stops[0].pinColor',
  ]);
});

test('registry reaches subcollections through their parents', async () => {
  expect(await outputOfSample('registry')).toMatch(
    /role "member".*\nSecond thoughts: 3 likes, 0 comments\nHello: 0 likes, 1 comments\nDeleted 4/,
  );
});
