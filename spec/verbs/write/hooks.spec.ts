import { Length, ValidateBy } from 'class-validator';
import {
  AfterSave,
  AlreadyExistsError,
  BeforeSave,
  BulkWriteError,
  Collection,
  DocumentId,
  EncodeError,
  Field,
  Model,
  NotFoundError,
  UnknownOutcomeError,
  ValidationError,
  increment,
  mapOf,
  setOf,
  type Changes,
  type Transaction,
} from 'kindling-odm';
import { testLocally, useDatabase } from '../../support/database';
import { Shelf } from '../../support/models';

const context = useDatabase();
const stored = async (id = 'a') => (await context.raw().getOrFail(id)).data;
const changed = (model: Model, path: string) => {
  const { added, updated } = model.$changes();
  return [...added, ...updated].some((change) => change.path === path);
};

@Collection('c')
class Account extends Model {
  @DocumentId() id!: string;
  @Field() @Length(1, 10) name!: string;
  @Field() secret!: string;
  @BeforeSave() async hash() {
    if (!changed(this, 'secret')) return;
    await new Promise(setImmediate);
    this.secret = `#${this.secret}`;
  }
}

const accounts = () => context.repository(Account);

async function withNewSecret() {
  const account = await accounts().create({ id: 'a', name: 'Ann', secret: 'old' });
  return account.$assign({ secret: 'new' });
}

describe('a hook that hashes a changed secret acts once', () => {
  test.each([
    ['a broken rule', '', ValidationError],
    ['a value that cannot be stored', 'half \ud800', EncodeError],
  ])('after %s', async (_, name, type) => {
    const account = (await withNewSecret()).$assign({ name });
    await expect(accounts().save(account)).rejects.toThrow(type);
    expect(account.secret).toBe('new');
    await accounts().save(account.$assign({ name: 'Bo' }));
    expect(await stored()).toEqual({ name: 'Bo', secret: '#new' });
  });

  test("after the server's refusal, in save and saveMany", async () => {
    await withNewSecret();
    const account = Account.from({ id: 'a', name: 'Bo', secret: 's' });
    await expect(accounts().save(account)).rejects.toThrow(AlreadyExistsError);
    await expect(accounts().saveMany([account])).rejects.toThrow(BulkWriteError);
    await accounts().saveMany([Object.assign(account, { id: 'b' })]);
    expect((await stored('b')).secret).toBe('#s');
  });

  test('when the model is saved twice at once', async () => {
    const account = await withNewSecret();
    await Promise.all([accounts().save(account), accounts().save(account)]);
    expect((await stored()).secret).toBe('#new');
  });

  test.each(['batch', 'transaction'] as const)('when a %s saves it twice, and first fails', async (kind) => {
    const account = await withNewSecret();
    const run = (fails: boolean) =>
      context.db[kind](async (unit) => {
        const queued = accounts().in(unit);
        await queued.save(account);
        await queued.save(account.$assign({ name: fails ? 'Bo' : 'Cy' }));
        if (fails) await queued.update('missing', { name: 'x' });
      });
    await expect(run(true)).rejects.toThrow(NotFoundError);
    expect(account.secret).toBe('new');
    await run(false);
    expect(await stored()).toEqual({ name: 'Cy', secret: '#new' });
  });

  testLocally.each(['transaction', 'transactional'] as const)('in a %s that is retried', async (kind) => {
    const account = await withNewSecret();
    context.server.failNext({ method: 'commit', status: 'ABORTED' });
    const callback = jest.fn(async (tx?: Transaction) => {
      const joined = tx ? accounts().in(tx) : accounts();
      await joined.get('other');
      await joined.save(account);
    });
    await context.db[kind](callback);
    expect([callback.mock.calls.length, (await stored()).secret]).toEqual([2, '#new']);
  });

  test('if it keeps its state in a #private member, which cannot be undone', async () => {
    class Flagged extends Account {
      #dirty = false;
      #code: string | undefined;
      @Field({ optional: true }) codeHash?: string;
      @Field({ optional: true }) answer?: string;
      change(code: string, answer: string) {
        [this.#code, this.answer, this.#dirty] = [code, answer, true];
      }
      @BeforeSave() protect() {
        this.hashPrivate();
      }
      hashPrivate() {
        if (this.#code) this.codeHash = `#${this.#code}`;
        if (this.#dirty) this.answer = `#${this.answer}`;
        [this.#code, this.#dirty] = [undefined, false];
      }
    }
    const flagged = Flagged.from({ id: 'a', name: '', secret: 's' });
    flagged.change('c', 'a');
    await expect(context.repository(Flagged).save(flagged)).rejects.toThrow(ValidationError);
    await context.repository(Flagged).save(flagged.$assign({ name: 'Bo' }));
    expect(await stored()).toEqual({ name: 'Bo', secret: '#s', codeHash: '#c', answer: '#a' });
  });

  testLocally('once a reload has shown that a save in doubt was not applied', async () => {
    const account = Account.from({ id: 'a', name: 'Ann', secret: 's' });
    const once = context.repository(Account, 'items', context.connect({ retry: { maxAttempts: 1 } }));
    context.server.failNext({ method: 'commit', status: 'UNAVAILABLE' });
    await expect(once.save(account)).rejects.toThrow(UnknownOutcomeError);
    await expect(once.save(account)).rejects.toThrow(UnknownOutcomeError);
    await expect(once.reload(account)).rejects.toThrow(NotFoundError);
    await once.save(account);
    expect((await stored()).secret).toBe('#s');
  });

  test('across set and save of one model, whether they fail or not', async () => {
    const account = (await withNewSecret()).$assign({ name: '' });
    await expect(accounts().set('b', account)).rejects.toThrow(ValidationError);
    await accounts().set('b', account.$assign({ name: 'Bo' }));
    await accounts().set('c', account);
    await accounts().save(account);
    expect((await context.raw().find()).map(({ data }) => data.secret)).toEqual(['#new', '#new', '#new']);
  });
});

describe('a failed save', () => {
  @Collection('c')
  class Busy extends Model {
    @DocumentId() id!: string;
    @Field() note: string = '';
    @Field() count: number = 0;
    @Field() shelf: Shelf = Object.assign(new Shelf(), { row: 1 });
    @Field({ type: () => [String] }) log: string[] = [];
    @Field({ type: () => setOf(String) }) marks = new Set(['a']);
    @Field({ type: () => mapOf(Number) }) totals = new Map([['a', 1]]);
    @Field() at: Date = new Date(0);
    @Field() bytes: Buffer = Buffer.from('ab');
    @Field() loose: any = { deep: [{ n: 1 }], gone: true };
    #pin = '1';
    @Field() get pin(): string {
      return this.#pin;
    }
    set pin(pin) {
      this.#pin = pin;
    }
    plain: string | undefined = 'typed in';
    events: string[] = [];

    @BeforeSave() touchAll() {
      Object.assign(this, { id: 'slug', plain: undefined, pin: '2', extra: 1 });
      this.shelf.row++;
      this.log.push('saved');
      this.marks.add('b').delete('a');
      this.totals.set('b', 2).delete('a');
      this.at.setTime(5);
      this.bytes.fill(0);
      this.loose.deep[0].n++;
      delete this.loose.gone;
      this.events.push('saving');
      this.$transforms.set('count', increment(1));
    }
  }
  const abandon = (model: Busy, then = () => {}) =>
    expect(
      context.db.batch(async (batch) => {
        await context.repository(Busy).in(batch).save(model);
        then();
        throw new Error('abandoned');
      }),
    ).rejects.toThrow('abandoned');

  test('undoes every kind of change, in place', async () => {
    const model = new Busy();
    const { shelf, log } = model;
    await abandon(model);
    expect(model).toStrictEqual(new Busy());
    expect([model.pin, model.$changes()]).toEqual(['1', new Busy().$changes()]);
    expect([model.shelf === shelf, model.log === log]).toEqual([true, true]);
  });

  test("keeps the caller's later edits", async () => {
    const model = new Busy();
    await abandon(model, () => {
      Object.assign(model, { note: 'mine', pin: '9' });
      model.log.push('mine');
    });
    expect(model).toMatchObject({ note: 'mine', pin: '9', log: ['mine'], shelf: { row: 1 } });

    const account = await withNewSecret();
    const saving = accounts().save(account.$assign({ name: '' }));
    account.name = 'Bo';
    await expect(saving).rejects.toThrow(ValidationError);
    expect(account).toMatchObject({ name: 'Bo', secret: 'new' });
  });

  test('undoes the hooks before one that throws', async () => {
    class Refusing extends Account {
      @BeforeSave() refuse() {
        throw new Error('refused');
      }
    }
    const account = Refusing.from({ name: 'Ann', secret: 's' });
    await expect(context.repository(Refusing).save(account)).rejects.toThrow('refused');
    expect(account.secret).toBe('s');
  });
});

test('@AfterSave gets what commit returns, in a batch and in saveMany too', async () => {
  const told: Changes[] = [];
  @Collection('c')
  class Told extends Model {
    @Field() count: number = 0;
    @AfterSave() tell(changes: Changes) {
      told.push(changes);
    }
  }
  const repository = context.repository(Told);
  const model = await repository.create({});
  model.$transforms.set('count', increment(2));
  const changes = await repository.commit(model);
  await context.db.batch((batch) => repository.in(batch).save(model.$assign({ count: 3 })));
  await repository.saveMany([model.$assign({ count: 4 })]);
  const update = (old: number, next: number) => ({
    added: [],
    updated: [{ path: 'count', old, new: next }],
    removed: [],
  });
  expect(changes).toEqual(update(0, 2));
  expect(told).toEqual([
    { added: [{ path: 'count', new: 0 }], updated: [], removed: [] },
    changes,
    update(2, 3),
    update(3, 4),
  ]);
});

testLocally('@AfterSave runs once after a retried transactional, and writes outside it', async () => {
  @Collection('c')
  class Logged extends Model {
    @Field() count: number = 0;
    @AfterSave() async log() {
      await context.raw('log').create({ count: this.count });
    }
  }
  context.server.failNext({ method: 'commit', status: 'ABORTED' });
  await context.db.transactional(async () => {
    await context.repository(Logged).get('other');
    await context.repository(Logged).create({ count: 1 });
  });
  expect([await context.raw().count(), await context.raw('log').count()]).toEqual([1, 1]);
});

test("the hooks and rules of set see the document's id", async () => {
  const seen: unknown[] = [];
  @Collection('c')
  class Placed extends Model {
    @DocumentId() @Length(5) id!: string;
    @Field()
    @ValidateBy({ name: 'sees', validator: { validate: (_, args: any) => seen.push(args.object.id) > 0 } })
    slug!: string;
    @BeforeSave() fill() {
      this.slug = this.id;
    }
  }
  await context.repository(Placed).set('a', {});
  expect([await stored(), seen]).toEqual([{ slug: 'a' }, ['a']]);
});
