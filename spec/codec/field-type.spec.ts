import { Type, plainToInstance } from 'class-transformer';
import { Collection, Field, Model, ServerTimestamp, recordOf } from 'kindling-odm';
import { list, map, time, useCannedServer } from '../support/canned';

const canned = useCannedServer();
const TEXT = '2030-01-01T00:00:00.000Z';

describe("fake timers put a class of their own in Date's place", () => {
  const fakeDate = () => jest.useFakeTimers({ advanceTimers: true, doNotFake: ['nextTick', 'setImmediate'] });
  afterEach(() => jest.useRealTimers());

  function defineEvent() {
    @Collection('c')
    class Event extends Model {
      @Field({ type: () => Date }) named!: Date;
      @Field() recorded!: Date;
      @Field() @Type(() => Date) transformed!: Date;
      @Field({ type: () => recordOf([Date]) }) nested!: Record<string, Date[]>;
      @ServerTimestamp() stamped?: Date;
    }
    return Event;
  }

  test.each<[string, () => ReturnType<typeof defineEvent>]>([
    ['before the class is defined', () => (fakeDate(), defineEvent())],
    ['after it is defined', () => [defineEvent(), fakeDate()][0] as never],
    ['only while it is defined', () => (fakeDate(), [defineEvent(), jest.useRealTimers()][0] as never)],
  ])('turned on %s', async (_name, arrange) => {
    const earlier = new Date(TEXT);
    const Event = arrange();
    const events = canned.db.repository(Event);
    await events.set('a', { named: earlier, recorded: new Date(TEXT), transformed: earlier, nested: { k: [earlier] } });
    const at = time(TEXT);
    const stored = { named: at, recorded: at, transformed: at, nested: map({ k: list(at) }) };
    expect(canned.lastWrite().update.fields).toEqual(stored);

    canned.documents['c/a'] = stored;
    const json = { named: TEXT, recorded: TEXT, transformed: TEXT, nested: { k: [TEXT] } };
    expect(JSON.stringify(await events.getOrFail('a'))).toBe(JSON.stringify(json));
    expect(plainToInstance(Event, json).recorded.getTime()).toBe(earlier.getTime());
  });
});
