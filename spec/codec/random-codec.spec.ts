import { randomUUID } from 'node:crypto';
import { Collection, Field, Model, defineCodec, recordOf, setOf } from 'kindling-odm';
import { useDatabase } from '../support/database';

// A codec that encrypts never gives the same stored value twice.

const context = useDatabase();

function sealed<T>(revive: (json: any) => T = (json) => json, more = {}) {
  return defineCodec<T, string>({
    encode: (value) => `${randomUUID()}${JSON.stringify(value)}`,
    decode: (text) => revive(JSON.parse(text.slice(36))),
    ...more,
  });
}

class Card {
  constructor(public digits: string) {}
}

class Secret {
  #text: string;
  readonly kind = 'secret';
  constructor(text: string) {
    this.#text = text;
  }
  set(text: string) {
    this.#text = text;
  }
  toJSON() {
    return this.#text;
  }
}

class Entry {
  @Field({ codec: sealed() }) text!: string;
}

const cards = sealed(({ digits }) => new Card(digits));
const equals = (a: Secret, b: Secret) => a.toJSON() === b.toJSON();

function repositoryOf(type, initial?: () => unknown) {
  @Collection('c')
  class Holder extends Model {
    @Field({ type: () => type }) v: any = initial?.();
    @Field() count: number = 0;
  }
  return context.repository(Holder);
}

const lastMask = () => context.writes().at(-1).updateMask.fieldPaths;

describe.each<[string, unknown, () => unknown, (model: any) => unknown]>([
  ['text', sealed(), () => 'a', (m) => (m.v = 'b')],
  ['plain data', sealed(), () => ({ keys: [1, { a: null }] }), (m) => m.v.keys.push(2)],
  ['an instance', cards, () => new Card('1'), (m) => (m.v.digits = '2')],
  ['private state', sealed((text) => new Secret(text), { equals }), () => new Secret('a'), (m) => m.v.set('b')],
  ['an array of text', [sealed()], () => ['a', 'b'], (m) => m.v.reverse()],
  ['an array of instances', [cards], () => [new Card('1'), new Card('2')], (m) => m.v.reverse()],
  ['a field of elements', [Entry], () => [Object.assign(new Entry(), { text: 'a' })], (m) => (m.v[0].text = 'b')],
  ['a Set', setOf(sealed()), () => new Set(['a', 'b']), (m) => m.v.add('c')],
  ['a record', recordOf(sealed()), () => ({ k: 'a' }), (m) => (m.v.k = 'b')],
])('%s', (_name, type, make, edit) => {
  test('is not written while it is untouched, whether created or loaded, and is once it is edited', async () => {
    const repository = repositoryOf(type);
    const created = await repository.create({ v: make() });
    for (const model of [created, await repository.getOrFail(created.$meta!.id)]) {
      model.count++;
      await repository.save(model);
      expect(lastMask()).toEqual(['count']);
    }
    edit(created);
    await repository.save(created);
    expect(lastMask()).toEqual([expect.stringMatching(/^v/)]);
    expect(JSON.stringify(await repository.getOrFail(created.$meta!.id))).toContain(JSON.stringify(created.toJSON().v));
  });

  test('is not written as a default either', async () => {
    await context.raw().set('a', {});
    await repositoryOf(type, make).modify('a', (model) => model.count++);
    expect(lastMask()).toEqual(['count']);
  });
});

test("another writer's value stays", async () => {
  const repository = repositoryOf(sealed());
  await repository.set('a', { v: 'mine' });
  const model = await repository.getOrFail('a');
  await repository.update('a', { v: 'theirs' });
  await repository.save(model.$assign({ count: 1 }));
  expect(await repository.getOrFail('a')).toEqual({ v: 'theirs', count: 1 });
});

test('without equals, an edit of private state is never lost, and one warning gives the remedy', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
  const repository = repositoryOf(sealed((text) => new Secret(text)));
  await repository.set('a', { v: new Secret('a') });
  for (const text of ['b', 'c']) {
    await repository.modify('a', ({ v }) => v.set(text));
    expect((await repository.getOrFail('a')).v.toJSON()).toBe(text);
  }
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/Holder\.v .* Add equals/), expect.anything()]]);
  warn.mockRestore();
});
