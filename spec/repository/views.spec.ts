import { EventEmitter } from 'node:events';
import { transformSync } from 'esbuild';
import { Collection, CURRENT_USER, DocumentId, Field, Model, Repository, type Firestore } from 'kindling-odm';
import { testToken } from 'kindling-odm/local';
import { useWire } from '../support/wire';

@Collection('notes')
class Note extends Model {
  @DocumentId() id!: string;
  @Field() count: number = 0;
}

const wire = useWire();
const [ann, bob] = [testToken('ann'), testToken('bob')];
const undo = new Error('undo');
const idsIn = async (path: string) => (await wire.db.collection(path).find()).map(({ id }) => id);

let warnings: string[];
beforeEach(() => {
  warnings = [];
  jest.spyOn(process, 'emitWarning').mockImplementation((message) => void warnings.push(String(message)));
});
afterEach(() => jest.restoreAllMocks());

describe('a view that a repository keeps', () => {
  class InProperty extends Repository<Note> {
    archive = this.at('archive');
    keep(id: string) {
      return this.archive.create({ id });
    }
  }
  class InPrivate extends Repository<Note> {
    #archive = this.at('archive');
    keep(id: string) {
      return this.#archive.create({ id });
    }
  }
  class InContainer extends Repository<Note> {
    places = { old: [new Map([['archive', this.at('archive')]])] };
    keep(id: string) {
      return this.places.old[0].get('archive')!.create({ id });
    }
  }
  class BehindArrow extends Repository<Note> {
    archive = this.at('archive');
    keep = async (id: string) => (await null, this.archive.create({ id }));
  }

  describe.each([InProperty, InPrivate, InContainer, BehindArrow])('%p', (Notes) => {
    test('keeps its path, and acts as whoever reaches it', async () => {
      const notes = new Notes(wire.db, Note);
      await notes.as(ann).keep('a');
      await notes.keep('b');
      await notes.as(bob).keep('c');
      expect(wire.take()).toEqual(['ann commit', 'server commit', 'bob commit']);
      expect(await idsIn('archive')).toEqual(['a', 'b', 'c']);
    });

    test("is rolled back with its caller's transaction", async () => {
      const notes = new Notes(wire.db, Note);
      const failing = wire.db.transaction(async (tx) => {
        await notes.in(tx).keep('a');
        throw undo;
      });
      await expect(failing).rejects.toBe(undo);
      expect(await idsIn('archive')).toEqual([]);
    });
  });

  test('follows a view through which it is read from outside', async () => {
    const notes = new InProperty(wire.db, Note);
    await notes.as(ann).archive.find();
    await notes.archive.find();
    expect(wire.take()).toEqual(['ann runQuery', 'server runQuery']);
  });

  test('that was given a user of its own stays that user', async () => {
    class Notes extends Repository<Note> {
      guest = this.as(bob);
    }
    await new Notes(wire.db, Note).as(ann).guest.find();
    expect(wire.take()).toEqual(['bob runQuery']);
  });
});

describe('a view that is made on first use', () => {
  class InProperty extends Repository<Note> {
    own?: Repository<Note>;
    mine() {
      return (this.own ??= this.at('users/{u}/notes', { u: CURRENT_USER })).find();
    }
  }
  class InPrivate extends Repository<Note> {
    #own?: Repository<Note>;
    mine() {
      return (this.#own ??= this.at('users/{u}/notes', { u: CURRENT_USER })).find();
    }
  }
  class InMap extends Repository<Note> {
    views = new Map<string, Repository<Note>>();
    mine() {
      if (!this.views.has('own')) this.views.set('own', this.at('users/{u}/notes', { u: CURRENT_USER }));
      return this.views.get('own')!.find();
    }
  }

  test.each([InProperty, InPrivate, InMap])("%p never gives one user another's notes", async (Notes) => {
    for (const user of ['ann', 'bob']) await wire.db.collection(`users/${user}/notes`).set(`of-${user}`, {});
    wire.take();
    const notes = new Notes(wire.db, Note);
    const found = [await notes.as(ann).mine(), await notes.as(bob).mine()];
    expect(found.flat().map(({ id }) => id)).toEqual(['of-ann', 'of-bob']);
    await expect(notes.mine()).rejects.toThrow('CURRENT_USER needs an end user');
    expect(wire.take()).toEqual(['ann runQuery', 'bob runQuery']);
  });
});

describe('a method that gives its repository away', () => {
  class Plain extends Repository<Note> {
    async ready() {
      return this;
    }
    async wrapped() {
      return { notes: [this] };
    }
    *selves() {
      yield this;
    }
    async finder() {
      return () => this.find();
    }
  }
  class Private extends Plain {
    #calls = 0;
    override async ready() {
      this.#calls++;
      return this;
    }
    override async wrapped() {
      return { notes: [this], calls: this.#calls++ };
    }
  }
  class Misleading extends Plain {
    _isPrivate() {
      return 'this.#x' + `#y ${/#z/.source}`; // #private
    }
  }

  test.each([Plain, Private, Misleading])('%p gives the view', async (Notes) => {
    const view = new Notes(wire.db, Note).as(ann);
    await (await view.ready()).find();
    await (await view.wrapped()).notes[0].find();
    await [...view.selves()][0].find();
    await (
      await view.finder()
    )();
    expect(wire.take()).toEqual(Array(4).fill('ann runQuery'));
  });

  test('keeps the view in a callback of another async context, whatever the names in the class', async () => {
    const events = new EventEmitter();
    class Notes extends Misleading {
      onEvent() {
        return new Promise((resolve) => events.once('go', () => resolve(this.find())));
      }
    }
    const finding = new Notes(wire.db, Note).as(ann).onEvent();
    events.emit('go');
    await finding;
    expect([wire.take(), warnings]).toEqual([['ann runQuery'], []]);
  });
});

describe("a transaction that a method begins on the repository's own client", () => {
  class Notes extends Repository<Note> {
    constructor(readonly db: Firestore) {
      super(db, Note);
    }
    add(id: string) {
      return this.db.transaction((tx) => this.in(tx).create({ id }));
    }
  }

  test('joins that of the view', async () => {
    const failing = wire.db.transaction(async (outer) => {
      await new Notes(wire.db).in(outer).add('a');
      throw undo;
    });
    await expect(failing).rejects.toBe(undo);
    expect(await idsIn('notes')).toEqual([]);
  });

  test("has the view's user", async () => {
    await new Notes(wire.db).as(ann).add('a');
    expect(wire.take()).toEqual(['ann commit']);
  });

  test('is refused in a batch, which locks nothing', async () => {
    await expect(wire.db.batch((batch) => new Notes(wire.db).in(batch).add('a'))).rejects.toThrow(
      /cannot run in a batch/,
    );
  });
});

describe('a class whose code is tied to the original object', () => {
  class Arrow extends Repository<Note> {
    all = () => this.find();
  }
  class Private extends Repository<Note> {
    #limit = 1;
    some() {
      return this.find({ limit: this.#limit });
    }
  }

  test("takes its view into another caller's context through with({})", async () => {
    const jobs: (() => void)[] = [];
    class Notes extends Arrow {
      enqueue = (view = this.with({})) => new Promise((done) => jobs.push(() => done(view.at('archive').find())));
      drain = () => jobs.forEach((job) => job());
    }
    const notes = new Notes(wire.db, Note);
    await Promise.all([notes.as(ann).enqueue(), notes.as(bob).drain()]);
    expect(wire.take()).toEqual(['ann runQuery']);
  });

  test.each([Arrow, Private])('%p is warned of once, with the safe forms', (Notes) => {
    new Notes(wire.db.as(ann), Note).at('other');
    expect(warnings).toEqual([]);
    for (const token of [ann, bob]) new Notes(wire.db, Note).as(token);
    expect(warnings).toEqual([expect.stringMatching(`new ${Notes.name}\\(db.as\\(idToken\\), Model\\).*endUsersOnly`)]);
  });
});

describe('endUsersOnly', () => {
  test('refuses every call that is not made through as(), and sends nothing for it', async () => {
    const db = wire.connect({ endUsersOnly: true });
    const notes = db.repository(Note);
    const calls = [
      () => notes.get('a'),
      () => notes.create({}),
      () => notes.stream().next(),
      () => notes.saveMany([Note.from({})]),
      () => db.transaction((tx) => notes.in(tx).get('a')),
      () => db.transactional(() => notes.get('a')),
      () => db.batch((batch) => notes.in(batch).create({})),
      () => db.listCollections(),
      () => db.deleteRecursive('notes'),
      async () => {
        for await (const _ of notes.listen()) break;
      },
    ];
    for (const call of calls) await expect(call()).rejects.toMatchObject({ name: 'AuthError', code: 'END_USERS_ONLY' });
    await notes.as(ann).get('a');
    await db.transactional(() => notes.as(bob).create({}));
    expect(wire.take()).toEqual(['ann batchGet', 'bob commit']);
  });

  test('cannot be given credentials', () => {
    expect(() => wire.connect({ endUsersOnly: true, credentials: 'key.json' })).toThrow(/Leave out `credentials`/);
  });
});

describe('helpers of a repository', () => {
  class Open {
    constructor(readonly notes: Repository<Note>) {}
    all() {
      return this.notes.find();
    }
  }
  class Closed {
    #notes: Repository<Note>;
    constructor(notes: Repository<Note>) {
      this.#notes = notes;
    }
    all() {
      return this.#notes.find();
    }
  }
  const closure = (notes: Repository<Note>) => ({ all: () => notes.find() });
  const HELPERS = {
    open: (notes) => new Open(notes),
    closed: (notes) => new Closed(notes),
    closure,
    wide: (notes) =>
      Object.assign({ ...Array(40).fill(0) }, { inner: new Open(notes), all: Open.prototype.all, notes }),
  };

  /** Who each of these calls was made as, or that it was refused. */
  async function usersOf(notes: any, call: (notes: any) => Promise<unknown>) {
    const users: string[] = [];
    for (const view of [notes.as(ann), notes.as(bob), notes]) {
      const error = await (async () => void (await call(view)))().catch((error) => error);
      users.push(
        /has kept a view of one caller/.test(error?.message) ? 'refused' : (error ?? wire.take()[0].split(' ')[0]),
      );
    }
    return users;
  }

  describe.each(Object.entries(HELPERS))('one that is %s', (kind, make) => {
    test('follows each caller if the constructor made it, from inside and from outside', async () => {
      class Notes extends Repository<Note> {
        ofThis = make(this);
        nested = { ofView: make(this.at('archive')) };
        helper() {
          return this.ofThis;
        }
        inside() {
          return this.nested.ofView.all();
        }
      }
      const calls = [(n) => n.inside(), (n) => n.ofThis.all(), (n) => n.nested.ofView.all(), (n) => n.helper().all()];
      for (const call of calls) expect(await usersOf(new Notes(wire.db, Note), call)).toEqual(['ann', 'bob', 'server']);
    });

    test("is made for each caller, or refused, if a caller's method made it", async () => {
      class Notes extends Repository<Note> {
        helper?: Open;
        all() {
          return (this.helper ??= make(this) as Open).all();
        }
      }
      const others = ['open', 'wide'].includes(kind) ? ['bob', 'server'] : ['refused', 'refused'];
      expect(await usersOf(new Notes(wire.db, Note), (notes) => notes.all())).toEqual(['ann', ...others]);
    });
  });

  test('a view in a static member follows, and one in a cache that cannot be searched is refused', async () => {
    class Notes extends Repository<Note> {
      static shared?: Repository<Note>;
      cache = new WeakMap<object, Repository<Note>>();
      viaStatic() {
        return (Notes.shared ??= this.at('archive')).find();
      }
      viaCache() {
        if (!this.cache.has(Notes)) this.cache.set(Notes, this.at('archive'));
        return this.cache.get(Notes)!.find();
      }
    }
    const notes = new Notes(wire.db, Note);
    expect(await usersOf(notes, (view) => view.viaStatic())).toEqual(['ann', 'bob', 'server']);
    expect(await usersOf(notes, (view) => view.viaCache())).toEqual(['ann', 'refused', 'refused']);
  });

  test('a stored promise of `this` gives each caller its own view', async () => {
    class Notes extends Repository<Note> {
      started?: Promise<this>;
      ready() {
        return (this.started ??= this.start());
      }
      async start() {
        return this;
      }
    }
    const all = async (notes) => (await notes.ready()).find();
    expect([await usersOf(new Notes(wire.db, Note), all), warnings]).toEqual([['ann', 'bob', 'server'], []]);
  });

  test('a method that binds itself on first use, as a decorator does, is bound for each caller', async () => {
    class Notes extends Repository<Note> {
      get all() {
        const bound = this.find.bind(this);
        Object.defineProperty(this, 'all', { configurable: true, get: () => bound });
        return bound;
      }
    }
    expect(await usersOf(new Notes(wire.db, Note), (notes) => notes.all())).toEqual(['ann', 'bob', 'server']);
  });

  test('views follow in a frozen repository, from with() without parameters, and out of forEach', async () => {
    class Notes extends Repository<Note> {
      same = this.with({});
      byName = new Map([['archive', this.at('archive')]]);
      lazy?: this;
      inside() {
        return this.same.find();
      }
      later() {
        return (this.lazy ??= this.with({})).find();
      }
    }
    const each = (notes) => new Promise((resolve) => notes.byName.forEach((view) => resolve(view.find())));
    const frozen = Object.freeze(new Notes(wire.db, Note));
    for (const call of [(notes) => notes.inside(), each])
      expect(await usersOf(frozen, call)).toEqual(['ann', 'bob', 'server']);
    expect(await usersOf(new Notes(wire.db, Note), (notes) => notes.later())).toEqual(['ann', 'bob', 'server']);
  });

  test("a callback stays its caller's when another caller's method runs it", async () => {
    class Notes extends Repository<Note> {
      jobs: (() => void)[] = [];
      last?: object;
      enqueue() {
        const [archive, same] = [this.at('archive'), this.with({})];
        this.last = { at: new Date() };
        return Promise.all(
          [this, archive, same].map((view) => new Promise((done) => this.jobs.push(() => done(view.find())))),
        );
      }
      drain() {
        this.jobs.splice(0).forEach((job) => job());
      }
    }
    const notes = new Notes(wire.db, Note);
    const queued = notes.as(ann).enqueue();
    notes.as(bob).drain();
    await queued;
    expect([wire.take(), notes.last]).toEqual([Array(3).fill('ann runQuery'), { at: expect.any(Date) }]);
  });
});

describe('a method that calls db.transactional', () => {
  class Notes extends Repository<Note> {
    constructor(readonly db: Firestore) {
      super(db, Note);
    }
    add(id: string, db = this.db) {
      return db.transactional(() => Promise.all([wire.db.collection('log').set(id, {}), this.create({ id })]));
    }
  }

  test("joins the view's transaction with all of its calls", async () => {
    const failing = wire.db.transaction(async (tx) => {
      await new Notes(wire.db).in(tx).add('a');
      await new Notes(wire.db).in(tx).add('b', wire.db);
      throw undo;
    });
    await expect(failing).rejects.toBe(undo);
    expect(wire.requests).toEqual([]);
  });

  test("has the view's user", async () => {
    await new Notes(wire.db).as(ann).add('a');
    expect(wire.take()).toEqual(['ann commit']);
  });
});

test.each(['es2017', 'es2022'])('private members keep working when minified for %s', async (target) => {
  const source = 'return class extends Repository { #limit = 1; some() { return this.find({ limit: this.#limit }); } }';
  const Notes = new Function('Repository', transformSync(source, { target, minify: true }).code)(Repository);
  await new Notes(wire.db, Note).as(ann).some();
  expect([wire.take(), warnings.length]).toEqual([['ann runQuery'], 1]);
});
