import { EventEmitter } from 'node:events';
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
