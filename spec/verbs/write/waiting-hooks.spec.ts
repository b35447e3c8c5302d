import { Length } from 'class-validator';
import { BeforeSave, Collection, DocumentId, Field, Model, ModelError, ValidationError, increment } from 'kindling-odm';
import { useDatabase } from '../../support/database';

const context = useDatabase();
const stored = async (id = 'a') => (await context.raw().get(id))?.data;
const changed = (model: Model, path: string) => {
  const { added, updated } = model.$changes();
  return [...added, ...updated].some((change) => change.path === path);
};

/** What happens while a hook waits, once the caller's turn is over. */
let meanwhile: jest.Mock;
const wait = () => new Promise(setImmediate).then(() => meanwhile());
beforeEach(() => void (meanwhile = jest.fn()));

@Collection('c')
class Base extends Model {
  @DocumentId() id!: string;
  @Field() @Length(1, 10) name: string = 'Ann';
  @Field() secret: string = 'old';
  @Field() visits: number = 0;
  @Field({ type: () => [String] }) tags: string[] = [];
}

class Account extends Base {
  @BeforeSave() async hash() {
    if (!changed(this, 'secret')) return;
    const secret = this.secret;
    await wait();
    this.secret = `#${secret}`;
  }
}

const accounts = () => context.repository(Account);

describe('an edit made right after the call', () => {
  test('stays pending, so that a hook sees it before it is stored', async () => {
    const account = await accounts().create({ id: 'a' });
    const saving = accounts().save(account.$assign({ name: 'Bo' }));
    account.secret = 'new';
    account.tags.push('x');
    await saving;
    expect(await stored()).toMatchObject({ name: 'Bo', secret: '#old', tags: [] });
    await accounts().save(account);
    expect(await stored()).toMatchObject({ secret: '#new', tags: ['x'] });
  });

  test('is not part of a set', async () => {
    const account = await accounts().create({ id: 'a' });
    const copying = accounts().set('b', account);
    account.secret = 'new';
    await copying;
    await accounts().save(account);
    expect([(await stored('b'))?.secret, (await stored())?.secret]).toEqual(['#old', '#new']);
  });

  test('is not overwritten by a hook that began with the older value', async () => {
    const account = await accounts().create({ id: 'a' });
    await Promise.all(['first', 'second'].map((secret) => accounts().save(account.$assign({ secret }))));
    expect([account.secret, (await stored())?.secret]).toEqual(['#second', '#second']);
  });

  test('fails the save if a hook that cannot run again has overwritten it', async () => {
    class Counting extends Base {
      #runs = 0;
      @BeforeSave() async hash() {
        this.secret = await Promise.resolve(`${++this.#runs}${this.secret}`);
      }
    }
    const model = Counting.from({ id: 'a' });
    const saving = context.repository(Counting).save(model);
    model.secret = 'new';
    await expect(saving).rejects.toThrow(ModelError);
    expect(await stored()).toBeUndefined();
  });

  test("is told from a hook's own callback on the next tick", async () => {
    class Ticking extends Base {
      @BeforeSave() hash() {
        return new Promise((resolve) => process.nextTick(() => resolve((this.secret = `#${this.secret}`))));
      }
    }
    const repository = context.repository(Ticking);
    await repository.get('a');
    await new Promise((resolve) => setImmediate(() => resolve(repository.create({ id: 'a' }))));
    expect((await stored())?.secret).toBe('#old');
  });
});

describe('a save that fails after its hook has waited', () => {
  test('keeps the edits that the hook cannot have made', async () => {
    class Signed extends Account {
      @Field() signature: string = '';
      @BeforeSave() async sign() {
        this.signature = `${this.name}${this.secret}`;
      }
    }
    const model = Signed.from({ id: 'a' });
    meanwhile.mockImplementation(() => {
      model.name = '';
      model.tags.push('mine');
      model.$transforms.set('visits', increment(1));
    });
    await expect(context.repository(Signed).save(model)).rejects.toThrow(ValidationError);
    expect(model).toMatchObject({ name: '', tags: ['mine'], secret: 'old', signature: '' });
    expect(model.$transforms.delete('visits')).toBe(true);
  });

  test('undoes a change to an accessor that hands out copies, and runs the hook once a save', async () => {
    class Guarded extends Base {
      #log: string[] = [];
      @Field({ type: () => [String] }) get log() {
        return [...this.#log];
      }
      set log(log) {
        this.#log = log;
      }
      @BeforeSave() async note() {
        await wait();
        this.log = [...this.log, 'saved'];
      }
    }
    const model = Guarded.from({ id: 'a', name: '' });
    await expect(context.repository(Guarded).save(model)).rejects.toThrow(ValidationError);
    await context.repository(Guarded).save(model.$assign({ name: 'Bo' }));
    expect([(await stored())?.log, meanwhile.mock.calls.length]).toEqual([['saved'], 2]);
  });

  const bump = (model: Base) => model.visits++;
  test.each<[string, (this: any) => unknown]>([
    [
      'an increment',
      function () {
        ++this.visits;
      },
    ],
    [
      'a compound assignment',
      function () {
        this.visits ||= 1;
      },
    ],
    [
      'destructuring',
      function () {
        [this.visits] = [1];
      },
    ],
    [
      'a computed key',
      function () {
        this['visits'.trim()] = 1;
      },
    ],
    [
      'another function',
      function () {
        bump(this);
      },
    ],
    [
      '$assign',
      function () {
        this.$assign({ visits: 1 });
      },
    ],
    [
      'an arrow function of the model',
      function () {
        this.bump();
      },
    ],
    [
      'a change in place',
      function () {
        this.tags.push('x');
      },
    ],
  ])('undoes what the hook did by %s', async (_, change) => {
    class Changing extends Base {
      bump = () => this.visits++;
      change() {}
      @BeforeSave() async hook() {
        await wait();
        this.change();
      }
    }
    Changing.prototype.change = change;
    const model = Changing.from({ name: '' });
    await expect(context.repository(Changing).save(model)).rejects.toThrow(ValidationError);
    expect(model).toMatchObject({ visits: 0, tags: [] });
  });
});

describe('a call waits for a save whose hooks are running:', () => {
  test('delete', async () => {
    const account = Account.from({ id: 'a' });
    await Promise.all([accounts().save(account), accounts().delete(account)]);
    expect(await stored()).toBeUndefined();
  });

  test('delete in a batch', async () => {
    const account = new Account();
    await context.db.batch((batch) =>
      Promise.all([accounts().in(batch).save(account), accounts().in(batch).delete(account)]),
    );
    expect(await context.raw().count()).toBe(0);
  });

  test('reload', async () => {
    const account = await accounts().create({ id: 'a' });
    meanwhile.mockImplementation(() => stored().then(() => stored()));
    await Promise.all([accounts().save(account.$assign({ name: 'Bo', secret: 'new' })), accounts().reload(account)]);
    expect([account, await stored()]).toMatchObject(Array(2).fill({ name: 'Bo', secret: '#new' }));
  });
});

describe('a secret behind a private flag is hashed once', () => {
  class Flagged extends Base {
    #dirty = true;
    seal() {
      if (this.#dirty) this.secret = `#${this.secret}`;
      this.#dirty = false;
    }
  }
  const saveTwice = async (type: new () => Base) => {
    const model = Object.assign(new type(), { id: 'a', name: '' });
    await expect(context.repository(type).save(model)).rejects.toThrow();
    await context.repository(type).save(Object.assign(model, { name: 'Bo' }));
    return stored();
  };

  test('when a later hook throws, and the hooks after that still see their changes', async () => {
    class Refusing extends Flagged {
      @BeforeSave() first() {
        this.seal();
        if (changed(this, 'visits')) this.visits++;
      }
      @BeforeSave() second() {
        if (!this.name) throw new Error('refused');
        if (changed(this, 'tags')) this.tags.push('seen');
      }
    }
    expect(await saveTwice(Refusing)).toMatchObject({ secret: '#old', visits: 1, tags: ['seen'] });
  });

  test('when the hook reaches it through super', async () => {
    class Overriding extends Flagged {
      @BeforeSave() override seal() {
        super.seal();
      }
    }
    expect(await saveTwice(Overriding)).toMatchObject({ secret: '#old' });
  });

  test("when the flag is a nested class's", async () => {
    class Password {
      #dirty = true;
      @Field() text: string = 'old';
      seal() {
        if (this.#dirty) this.text = `#${this.text}`;
        this.#dirty = false;
      }
    }
    class Holder extends Base {
      @Field() password: Password = new Password();
      @BeforeSave() seal() {
        this.password.seal();
      }
    }
    expect(await saveTwice(Holder)).toMatchObject({ password: { text: '#old' } });
  });

  test('when the flag is in a WeakSet', async () => {
    const sealed = new WeakSet();
    class Listed extends Base {
      @BeforeSave() seal() {
        if (!sealed.has(this)) this.secret = `#${this.secret}`;
        sealed.add(this);
      }
    }
    expect(await saveTwice(Listed)).toMatchObject({ secret: '#old' });
  });

  test.each([Symbol('dirty'), 'dirty'])('when the flag is the hidden property %p', async (key) => {
    class Hidden extends Base {
      constructor() {
        super();
        Object.defineProperty(this, key, { value: true, writable: true });
      }
      @BeforeSave() seal() {
        if (Reflect.get(this, key)) this.secret = `#${this.secret}`;
        Reflect.set(this, key, false);
      }
    }
    expect(await saveTwice(Hidden)).toMatchObject({ secret: '#old' });
  });

  test('and a private method without private state is undone like any other', async () => {
    class Counted extends Base {
      #count() {
        this.visits++;
      }
      @BeforeSave() hook() {
        this.#count();
      }
    }
    expect(await saveTwice(Counted)).toMatchObject({ visits: 1 });
  });
});
