import { Exclude, Expose, instanceToPlain } from 'class-transformer';
import { Collection, DecodeError, Field, Model } from 'kindling-odm';
import { failure, list, map, str, useCannedServer } from '../support/canned';

const canned = useCannedServer();

/** Both ways to JSON, which must agree. */
function jsonOf(model: object) {
  expect(JSON.stringify(instanceToPlain(model))).toBe(JSON.stringify(model));
  return JSON.parse(JSON.stringify(model));
}

describe('JSON', () => {
  test('shows an accessor, and not what holds its value', () => {
    class Card extends Model {
      private _pin = '';
      private digits?: string[];
      #code = '';
      @Field() get pin(): string {
        return this._pin;
      }
      set pin(value) {
        this._pin = value;
      }
      @Field() get serial(): string {
        return this.#code + (this.digits?.join('') ?? '');
      }
      set serial(value) {
        [this.#code, ...this.digits] = value as unknown as string[];
      }
      note = 'not a field';
    }
    expect(jsonOf(Card.from({ pin: '1', serial: 'a12' }))).toEqual({ pin: '1', serial: 'a12', note: 'not a field' });
  });

  test('shows nothing of an excluded one, in whichever order it is decorated, nested or not', () => {
    class Lock {
      private secret?: string;
      @Exclude() @Field() get code(): string {
        return this.secret!;
      }
      set code(value) {
        this.secret = value;
      }
    }
    class Card extends Model {
      private _pin?: string;
      @Field() lock!: Lock;
      @Field() @Exclude({ toPlainOnly: true }) get pin(): string {
        return this._pin!;
      }
      set pin(value) {
        this._pin = value;
      }
    }
    expect(jsonOf(Card.from({ pin: '1', lock: { code: '2' } }))).toEqual({ lock: {} });
  });

  test('nor of what its getter reaches only once it has a value', () => {
    class Card extends Model {
      private head?: string[];
      private tail?: string;
      @Field() @Exclude() get pin(): string | undefined {
        return this.head && this.head.join('') + this.tail;
      }
      set pin(value) {
        [this.head, this.tail] = [[value![0]], value!.slice(1)];
      }
    }
    expect(jsonOf(Card.from({ pin: '123' }))).toEqual({});
  });

  test('where only what is exposed may show, an accessor is no exception', () => {
    class Open extends Model {
      private _pin = '1';
      @Field() @Expose() name: string = 'a';
      @Field() get pin(): string {
        return this._pin;
      }
      set pin(value) {
        this._pin = value;
      }
    }
    @Exclude()
    class Closed extends Open {}
    expect(jsonOf(new Closed())).toEqual({ name: 'a' });
    expect(instanceToPlain(new Open(), { strategy: 'excludeAll' })).toEqual({ name: 'a' });
    expect(instanceToPlain(new Open(), { excludeExtraneousValues: true })).toEqual({ name: 'a' });
  });
});

describe('loading and saving', () => {
  class Label {
    private _text = '';
    @Field() get text(): string {
      return this._text;
    }
    set text(value) {
      this._text = value.trim();
    }
  }

  @Collection('c')
  class Page extends Model {
    @Field() slug: string = '';
    @Field({ type: () => [String] }) history: string[] = [];
    @Field({ optional: true }) note?: string;
    @Field({ type: () => [Label] }) labels: Label[] = [];
    private _title?: string;
    @Field() get title(): string {
      return this._title!.toString();
    }
    set title(value) {
      if (value === 'forbidden') throw new Error('not that');
      this._title = value.trim();
      this.slug = value.toLowerCase();
      this.history.push(value);
    }
  }
  const pages = () => canned.db.repository(Page);
  const stored = { slug: str('custom'), history: list(str('old')), title: str(' Dune '), labels: list() };

  test('a setter changes no other field, and what it makes of its own value is not written', async () => {
    canned.documents['c/a'] = { ...stored, labels: list(map({ text: str(' a ') })) };
    const page = await pages().getOrFail('a');
    expect([page.title, page.slug, page.history, page.labels[0].text]).toEqual(['Dune', 'custom', ['old'], 'a']);
    await pages().save(page.$assign({ note: 'n' }));
    expect(canned.lastWrite().updateMask.fieldPaths).toEqual(['note']);
  });

  test('a copy gets the value as it is stored', async () => {
    canned.documents['c/a'] = stored;
    await pages().set('b', await pages().getOrFail('a'));
    expect(canned.lastWrite().update.fields).toEqual(stored);
  });

  test('a setter stores no default', async () => {
    canned.documents['c/a'] = { title: str('Dune') };
    const page = await pages().getOrFail('a');
    expect([page.slug, page.history]).toEqual(['', []]);
    expect(page.$changes()).toEqual({ added: [], updated: [], removed: [] });
  });

  test('a setter changes no other field in a reload', async () => {
    canned.documents['c/a'] = stored;
    const page = await pages().getOrFail('a');
    canned.documents['c/a'] = { ...stored, title: str(' Emma ') };
    await pages().reload(page);
    expect([page.title, page.slug, page.history]).toEqual(['Emma', 'custom', ['old']]);
    expect(page.$changes()).toEqual({ added: [], updated: [], removed: [] });
  });

  test("the application's own assignment has all its effects", async () => {
    canned.documents['c/a'] = stored;
    const page = await pages().getOrFail('a');
    page.title = 'Emma';
    await pages().save(page);
    expect(canned.lastWrite().update.fields).toEqual({
      title: str('Emma'),
      slug: str('emma'),
      history: list(str('old'), str('Emma')),
    });
  });

  test('a setter is not handed a field that was not selected', async () => {
    canned.documents['c/a'] = { slug: str('custom') };
    expect((await pages().find({ select: ['slug'] }))[0].slug).toBe('custom');
  });

  test("one accessor's setter does not decide another's value", async () => {
    @Collection('c')
    class Pair extends Model {
      #left = '';
      #right = '';
      @Field() get left(): string {
        return this.#left;
      }
      set left(value) {
        this.#left = value;
      }
      @Field() get right(): string {
        return this.#right;
      }
      set right(value) {
        this.#left = this.#right = value;
      }
    }
    canned.documents['c/a'] = { left: str('l'), right: str('r') };
    expect(jsonOf(await canned.db.repository(Pair).getOrFail('a'))).toEqual({ left: 'l', right: 'r' });
  });

  test('what a setter throws is a DecodeError with its place', async () => {
    canned.documents['c/a'] = { title: str('forbidden') };
    const error = await failure(pages().get('a'));
    expect(error).toBeInstanceOf(DecodeError);
    expect(error).toMatchObject({ path: 'title', message: expect.stringContaining('not that') });
  });
});
