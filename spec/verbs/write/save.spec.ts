import {
  AfterLoad,
  AfterSave,
  AlreadyExistsError,
  BeforeDelete,
  BeforeSave,
  Collection,
  ConflictError,
  DocumentId,
  Field,
  Model,
  ModelError,
  NotFoundError,
  ServerTimestamp,
  Timestamp,
  arrayRemove,
  arrayUnion,
  deleteField,
  increment,
  maximum,
  recordOf,
} from 'kindling-odm';
import { useDatabase } from '../../support/database';
import { Book, Counter, Status, Tag, blue, red } from '../../support/models';

const context = useDatabase();
const books = () => context.repository(Book);
const stored = async (id = 'a') => (await context.raw().getOrFail(id)).data;
const lastMask = () => context.writes().at(-1).updateMask.fieldPaths.toSorted();
const NO_CHANGES = { added: [], updated: [], removed: [] };

async function load(data: object) {
  await context.raw().set('a', { title: 'Dune', ...data });
  return books().getOrFail('a');
}

describe('a new model', () => {
  test('gets an id, its times and its server timestamp', async () => {
    const book = await books().create({ title: 'Dune', tags: [{ title: 'sf', color: red }] });
    expect(book.id).toMatch(/^[A-Za-z0-9]{20}$/);
    const loaded = await books().getOrFail(book.id);
    expect(loaded).toStrictEqual(book);
    expect(book).toMatchObject({ subtitle: null, createdAt: expect.any(Date) });
    expect([loaded.$meta, loaded.createdAt]).toEqual([book.$meta, book.createdAt]);
    expect(book.$changes()).toEqual(NO_CHANGES);
  });

  test('never overwrites, and stays new when it fails', async () => {
    await load({});
    const book = Book.from({ id: 'a', title: 'Other' });
    await expect(books().save(book)).rejects.toThrow(AlreadyExistsError);
    expect([book.$meta, book.createdAt, (await stored()).title]).toEqual([undefined, undefined, 'Dune']);
  });

  test('saved twice at once is one document', async () => {
    const book = Book.from({ title: 'Dune' });
    await Promise.all([books().save(book), books().save(book)]);
    expect(context.writes()).toHaveLength(1);
  });
});

describe('a loaded model', () => {
  test('without a change sends nothing, whatever its document lacks', async () => {
    const book = await load({ status: 'from the future', isbn: null });
    context.requests.length = 0;
    expect(await books().commit(book)).toEqual(NO_CHANGES);
    expect(context.requests).toEqual([]);
  });

  test('with a random default sends nothing either', async () => {
    @Collection('c')
    class Keyed extends Model {
      @Field() key: number = Math.random();
    }
    await context.raw().set('a', {});
    expect((await context.repository(Keyed).getOrFail('a')).$changes()).toEqual(NO_CHANGES);
  });

  test('sends only what changed, inside objects, arrays and dates too', async () => {
    const book = await load({
      shelf: { row_no: 1, note: 'n' },
      tags: [{ title: 'a' }],
      dueAt: new Date(0),
      scores: { x: 1, y: 2 },
    });
    book.shelf!.row = 2;
    book.tags[0].color = blue;
    book.dueAt!.setTime(5);
    delete book.scores.x;
    await books().save(book);
    expect(lastMask()).toEqual(['dueAt', 'scores.x', 'shelf.row_no', 'tags']);
    expect(await stored()).toEqual({
      title: 'Dune',
      shelf: { row_no: 2, note: 'n' },
      tags: [{ title: 'a', color: '#0000ff' }],
      dueAt: Timestamp.fromMillis(5),
      scores: { y: 2 },
    });
  });

  test('keeps the edits of two copies, even in a record that was only a default', async () => {
    const [one, two] = [await load({}), await books().getOrFail('a')];
    await books().save(one.$assign({ title: 'One', scores: { a: 1 } }));
    await books().save(two.$assign({ pages: 2, scores: { b: 2 } }));
    expect(await stored()).toEqual({ title: 'One', number_of_pages: 2, scores: { a: 1, b: 2 } });
  });

  test('deletes an emptied optional, and nulls an emptied @ExplicitNull', async () => {
    const book = await load({ isbn: 'i', subtitle: 's' });
    await books().save(Object.assign(book, { isbn: undefined, subtitle: undefined }));
    expect(await stored()).toEqual({ title: 'Dune', subtitle: null });
  });

  test('keeps unknown fields with their elements, however those move, change or are copied', async () => {
    const book = await load({
      tags: [
        { title: 'a', x: 1 },
        { title: 'b', x: 2 },
        { title: 'c', x: 3 },
        { title: 'd', x: 4 },
      ],
    });
    const [a, , c, d] = book.tags;
    c.title = 'edited';
    book.tags = [{ ...d }, c, Object.assign(new Tag(), { title: 'new' }), a];
    await books().save(book);
    a.title = 'again';
    await books().save(book);
    expect((await stored()).tags).toEqual([
      { title: 'd', x: 4 },
      { title: 'edited', x: 3 },
      { title: 'new' },
      { title: 'again', x: 1 },
    ]);
  });

  test('keeps microseconds and unknown enum values that it has not touched', async () => {
    class Entry {
      @Field() at!: Date;
      @Field() amount!: number;
      @Field() note!: string;
    }
    @Collection('c')
    class Exact extends Model {
      @Field({ type: () => [Entry] }) entries!: Entry[];
      @Field({ type: () => [Date] }) dates!: Date[];
      @Field() loose: any;
    }
    const at = Timestamp.parse('2030-01-01T00:00:07.000450Z');
    await context.raw().set('a', { entries: [{ at, amount: 1, note: '' }], dates: [at], loose: [{ at, n: 1 }] });
    const model = await context.repository(Exact).getOrFail('a');
    model.entries[0].note = 'edited';
    model.dates.unshift(new Date(0));
    model.loose[0].n = 2;
    await context.repository(Exact).save(model);
    expect(await stored()).toEqual({
      entries: [{ at, amount: 1, note: 'edited' }],
      dates: [Timestamp.fromMillis(0), at],
      loose: [{ at, n: 2 }],
    });

    const book = await load({ status: 'archived' });
    await books().save(book.$assign({ title: 'New' }));
    expect([book.status, (await stored()).status]).toEqual([Status.Unknown, 'archived']);
  });

  test('does not revive a deleted document, and stays as it was', async () => {
    const book = await load({});
    await books().delete(book);
    book.title = 'New';
    book.$transforms.set('pages', increment(1));
    const before = book.$changes();
    await expect(books().save(book)).rejects.toThrow(NotFoundError);
    expect([await books().exists('a'), book.$changes()]).toEqual([false, before]);
  });

  test('cannot move: it is copied with set', async () => {
    const book = await load({});
    await expect(context.repository(Book, 'other').save(book)).rejects.toThrow(/not in this repository.*set\(/);
    await expect(books().save(Object.assign(book, { id: 'b' }))).rejects.toThrow(ModelError);
    await expect(books().save({ title: 'plain' } as Book)).rejects.toThrow(/Book.from/);
    await context.repository(Book, 'other').set('c', book);
    expect((await context.repository(Book, 'other').getOrFail('c')).title).toBe('Dune');
  });

  test('leaves pending an edit that is made while a save is in flight', async () => {
    const book = await load({ number_of_pages: 1 });
    book.title = 'Sent';
    book.$transforms.set('pages', increment(1));
    const saving = books().save(book);
    Object.assign(book, { title: 'Later', pages: 7 });
    await saving;
    expect(await stored()).toEqual({ title: 'Sent', number_of_pages: 2 });
    expect(new Set(book.$changes().updated)).toEqual(
      new Set([
        { path: 'title', old: 'Sent', new: 'Later' },
        { path: 'pages', old: 2, new: 7 },
      ]),
    );
  });

  test('reload drops edits and transforms, into the same instance', async () => {
    const book = await load({ isbn: 'i' });
    await context.raw().set('a', { title: 'Theirs' });
    book.pages = 5;
    book.$transforms.set('pages', increment(1));
    expect(await books().reload(book)).toBe(book);
    expect([book.title, book.isbn, book.pages, book.$changes()]).toEqual(['Theirs', undefined, 0, NO_CHANGES]);
    await books().delete('a');
    await expect(books().reload(book)).rejects.toThrow(NotFoundError);
  });
});

describe('queued transforms', () => {
  test('apply once, and their results reach the model, commit and $onChange', async () => {
    const book = await load({ number_of_pages: 1, tags: [{ title: 'old', x: 1 }], isbn: 'i' });
    await context.raw().update('a', { number_of_pages: 10, tags: arrayUnion({ title: 'theirs' }) });
    const told = jest.fn();
    book.$onChange(told);
    book.$transforms.set('pages', increment(2));
    book.$transforms.set('scores.top', maximum(3));
    book.$transforms.set('tags', arrayRemove(book.tags[0]));
    book.$transforms.set('isbn', deleteField());
    const [changes, again] = await Promise.all([books().commit(book), books().commit(book)]);
    expect(book).toMatchObject({ pages: 12, scores: { top: 3 }, tags: [{ title: 'theirs' }], isbn: undefined });
    expect(changes.updated).toContainEqual({ path: 'pages', old: 1, new: 12 });
    expect(changes.removed).toEqual([{ path: 'isbn', old: 'i' }]);
    expect([again, book.$changes()]).toEqual([NO_CHANGES, NO_CHANGES]);
    expect(told.mock.calls).toEqual([[changes, 'commit']]);
  });

  test('cannot be assigned to a field', async () => {
    await expect(books().create({ title: 'a', pages: increment(1) as never })).rejects.toThrow(/\$transforms\.set/);
  });

  test('leave a result that does not fit its field as stored', async () => {
    await context.raw().set('a', { count: Number.MAX_SAFE_INTEGER });
    const counter = await context.repository(Counter).getOrFail('a');
    counter.$transforms.set('count', increment(2));
    await context.repository(Counter).save(counter);
    expect([counter.count, counter.$changes(), (await stored()).count]).toEqual([
      undefined,
      NO_CHANGES,
      9007199254740993n,
    ]);
  });
});

describe('server timestamps', () => {
  class Line {
    @Field() text!: string;
    @ServerTimestamp({ on: 'update' }) editedAt?: Date;
  }
  @Collection('c')
  class Page extends Model {
    @Field() text: string = '';
    @Field({ type: () => recordOf(Line) }) lines: Record<string, Line> = {};
    @ServerTimestamp() createdAt?: Timestamp;
    @ServerTimestamp({ on: 'update' }) updatedAt?: Date;
  }
  const stamped = () =>
    context
      .writes()
      .at(-1)
      .updateTransforms.map(({ fieldPath }) => fieldPath)
      .sort();

  test('refresh on a write that changes something, and stay absent otherwise', async () => {
    const pages = context.repository(Page);
    await context.raw().set('a', { lines: { x: { text: 'x' }, y: { text: 'y' } } });
    const page = await pages.getOrFail('a');
    expect(await pages.commit(page)).toEqual(NO_CHANGES);
    page.lines.x.text = 'edited';
    await pages.save(page);
    expect(stamped()).toEqual(['lines.x.editedAt', 'updatedAt']);
    expect([page.createdAt, page.updatedAt, page.lines.x.editedAt]).toEqual([
      undefined,
      expect.any(Date),
      expect.any(Date),
    ]);
    await pages.update('a', { 'lines.y.text': 'patched' });
    expect(stamped()).toEqual(['lines.y.editedAt', 'updatedAt']);
    await pages.set('a', { text: 'replaced', updatedAt: new Date(0) });
    expect(stamped()).toEqual(['createdAt', 'updatedAt']);
  });

  test('are written as they are when set, and filled again when emptied', async () => {
    const pages = context.repository(Page);
    const page = await pages.create({ createdAt: new Timestamp(1, 0) });
    expect(stamped()).toEqual(['updatedAt']);
    await pages.save(Object.assign(page, { createdAt: undefined as Timestamp | undefined }));
    expect(page.createdAt!.seconds).toBeGreaterThan(1);
    expect(lastMask()).toEqual([]);
  });
});

test('an optimistic model conflicts once its document has changed', async () => {
  @Collection('c', { optimistic: true })
  class Guarded extends Counter {}
  const guarded = context.repository(Guarded);
  const mine = await guarded.create({ id: 'a' });
  await guarded.save(mine.$assign({ count: 1 }));
  await context.raw().update('a', { other: true });
  await expect(guarded.save(mine.$assign({ count: 2 }))).rejects.toThrow(ConflictError);
  await expect(guarded.delete(mine)).rejects.toThrow(ConflictError);
  await guarded.delete(await guarded.reload(mine));
  expect(await guarded.exists('a')).toBe(false);
});

test('hooks are awaited and inherited, and a failing one stops the write', async () => {
  const log: string[] = [];
  class Base extends Model {
    @DocumentId() id!: string;
    @Field() slug!: string;
    @BeforeSave() async fill() {
      await new Promise(setImmediate);
      if (this.id === 'no') throw new Error('refused');
      this.slug = 'filled';
    }
  }
  @Collection('c')
  class Hooked extends Base {
    @BeforeSave() before() {
      log.push(`before ${this.slug}`);
    }
    @AfterSave() after() {
      log.push(`after ${this.$meta?.id}`);
    }
    @AfterLoad() loaded() {
      log.push('loaded');
    }
    @BeforeDelete() leaving() {
      log.push('leaving');
    }
  }
  const hooked = context.repository(Hooked);
  await hooked.create({ id: 'a' });
  await hooked.delete((await hooked.find())[0]);
  expect(log).toEqual(['before filled', 'after a', 'loaded', 'leaving']);
  await expect(hooked.create({ id: 'no' })).rejects.toThrow('refused');
  expect(await hooked.count()).toBe(0);
});
