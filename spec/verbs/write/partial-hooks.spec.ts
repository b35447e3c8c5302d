import { Length } from 'class-validator';
import {
  AfterLoad,
  AfterSave,
  BeforeDelete,
  BeforeSave,
  Collection,
  ConflictError,
  DocumentId,
  Field,
  Model,
  NotFoundError,
  increment,
} from 'kindling-odm';
import { testToken } from 'kindling-odm/local';
import { testLocally, useDatabase } from '../../support/database';

const context = useDatabase();
const stored = async () => (await context.raw().getOrFail('a')).data;

describe('the hooks of a model that was read with select', () => {
  let during: (() => Promise<unknown>) | undefined;
  const seen: unknown[] = [];
  beforeEach(() => void (seen.length = 0));

  @Collection('c')
  class Album extends Model {
    @DocumentId() id!: string;
    @Field() @Length(1, 10) title!: string;
    @Field({ optional: true }) @Length(1, 5) cover?: string;
    @Field() hasCover: boolean = false;
    @Field() size: number = 12;
    @Field() saves: number = 0;
    @BeforeSave() async derive() {
      this.hasCover = this.cover !== undefined;
      this.saves++;
      seen.push(this.size);
      const step = during;
      during = undefined;
      await step?.();
    }
    @AfterSave() after() {
      seen.push(`after ${this.cover}`);
    }
    @BeforeDelete() leaving() {
      seen.push(`delete ${this.cover}`);
    }
  }
  const albums = () => context.repository(Album);
  async function part(type = Album) {
    await context.raw().set('a', { title: 'Old', cover: 'a long name.png', hasCover: true });
    const [album] = await context.repository(type).find({ select: ['title'] });
    return Object.assign(album as Album, { title: 'New' });
  }
  const SAVED = { title: 'New', cover: 'a long name.png', hasCover: true, saves: 1 };

  test('see the whole document, and the model is partial again afterwards', async () => {
    const album = await part();
    const { updateTime } = album.$meta!;
    await albums().save(album);
    expect([await stored(), seen]).toEqual([SAVED, [12, 'after a long name.png']]);
    expect(context.writes().at(-1)).toMatchObject({ updateMask: { fieldPaths: ['title', 'saves'] } });
    expect(Date.parse(context.writes().at(-1).currentDocument.updateTime)).toBe(Math.floor(updateTime.toMillis()));
    expect(album.toJSON()).toEqual({ id: 'a', title: 'New', saves: 1 });
    expect(album.$changes()).toEqual({ added: [], updated: [], removed: [] });
    await expect(albums().set('b', album)).rejects.toThrow(/select/);
  });

  test.each([
    ['save', (album: Album) => albums().save(album)],
    ['saveMany', (album: Album) => albums().saveMany([album])],
    ['a batch', (album: Album) => context.db.batch((batch) => albums().in(batch).save(album))],
  ])('run again if another writer comes between, in %s', async (_, save) => {
    const album = await part();
    during = () => context.raw().set('a', { title: 'Old', saves: 5 });
    await save(album);
    expect(await stored()).toEqual({ title: 'New', saves: 6 });
    expect(seen).toEqual([12, 12, 'after undefined']);
  });

  test('fail a batch that has edited the model since, rather than save that edit', async () => {
    const album = await part();
    during = () => context.raw().update('a', { size: 7 });
    const batch = context.db.batch(async (unit) => {
      await albums().in(unit).save(album);
      album.title = 'Draft';
    });
    await expect(batch).rejects.toThrow(ConflictError);
    expect(album.toJSON()).toEqual({ id: 'a', title: 'Draft' });
    expect(album.$changes().updated).toEqual([{ path: 'title', old: 'Old', new: 'Draft' }]);
  });

  test.each(['batch', 'transaction'] as const)("see a %s's earlier writes", async (kind) => {
    const album = await part();
    await context.db[kind](async (unit) => {
      await albums()
        .in(unit)
        .update('a', { size: increment(1) });
      await albums().in(unit).save(album);
      await albums()
        .in(unit)
        .save(album.$assign({ title: 'Newer' }));
    });
    expect(await stored()).toEqual({ ...SAVED, title: 'Newer', size: 1, saves: 2 });
    expect([seen.slice(0, 2), album.toJSON()]).toEqual([[1, 1], { id: 'a', title: 'Newer', saves: 2 }]);
  });

  testLocally.each([
    ['saveMany', (album: Album) => albums().as(testToken('ann')).saveMany([album])],
    ['transactional', (album: Album) => context.db.as(testToken('ann')).transactional(() => albums().save(album))],
  ])("run again in an end user's %s, which locks nothing", async (_, save) => {
    const album = await part();
    const other = context.connect().collection(context.path('items'));
    during = () => other.set('a', { title: 'Old', saves: 5 });
    await save(album);
    expect(await stored()).toEqual({ title: 'New', saves: 6 });
  });

  test('do not lift the guard of an optimistic model', async () => {
    @Collection('c', { optimistic: true })
    class Guarded extends Album {}
    const album = await part(Guarded);
    await context.raw().update('a', { size: 7 });
    await expect(context.repository(Guarded).save(album)).rejects.toThrow(ConflictError);
  });

  test('do not run for a document that is gone', async () => {
    const album = await part();
    await albums().delete(album);
    await expect(albums().save(album)).rejects.toThrow(NotFoundError);
    expect([seen, album.cover]).toEqual([['delete a long name.png'], undefined]);
  });

  test('see what @AfterLoad derives from the whole document', async () => {
    @Collection('c')
    class Remembering extends Album {
      loadedCover?: string;
      @AfterLoad() remember() {
        this.loadedCover = this.cover;
      }
      @BeforeSave() hash() {
        if (this.cover !== this.loadedCover) this.cover = '#';
      }
    }
    const album = await part(Remembering);
    await context.repository(Remembering).save(album);
    expect([await stored(), album.toJSON()]).toEqual([SAVED, { id: 'a', title: 'New', saves: 1 }]);
  });
});
