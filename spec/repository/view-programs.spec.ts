import { EventEmitter } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { Collection, CURRENT_USER, DocumentId, Model, Repository, type Firestore } from 'kindling-odm';
import { testToken } from 'kindling-odm/local';
import { useWire } from '../support/wire';

// Random programs run on one shared repository, for several callers at once. Each read and write names its caller in
// its document's id, so the requests show whether it kept that caller's token and transaction.

@Collection('notes')
class Note extends Model {
  @DocumentId() id!: string;
}

/** The ways from one `this` to the next, and then what is done there. */
interface Step {
  route: string[];
  action: 'read' | 'write';
  id: string;
}

const events = new EventEmitter().setMaxListeners(0);

class Plain extends Repository<Note> {
  archive = this.at('archive');
  shelves = { byName: new Map([['top', this.at('shelf')]]) };
  lazy?: this;
  own?: this;

  constructor(readonly db: Firestore) {
    super(db, Note);
  }

  run({ route: [way, ...route], ...step }: Step): Promise<unknown> {
    if (way) return this[way]({ ...step, route });
    return step.action === 'read' ? this.get(step.id) : this.set(step.id, {});
  }
  viaKept(step: Step) {
    return this.archive.run(step);
  }
  viaContainer(step: Step) {
    return this.shelves.byName.get('top')!.run(step);
  }
  viaLazy(step: Step) {
    return (this.lazy ??= this.at('lazy')).run(step);
  }
  viaOwn(step: Step) {
    if (step.id.startsWith('server')) return this.run(step);
    return (this.own ??= this.at('users/{u}/notes', { u: CURRENT_USER })).run(step);
  }
  async viaReturned(step: Step) {
    return (await this.ready()).run(step);
  }
  async viaTimer(step: Step) {
    await setImmediate();
    return this.run(step);
  }
  viaClosure(step: Step) {
    return this.closure()(step);
  }
  async viaGenerator(step: Step) {
    for await (const _ of this.steps(step));
  }
  async ready() {
    return this;
  }
  closure() {
    return (step: Step) => this.run(step);
  }
  async *steps(step: Step) {
    yield await setImmediate();
    yield this.run(step);
  }
  /** The handler runs in the async context of whoever emits, which is some other caller or none. */
  viaEvent(step: Step) {
    return new Promise((resolve) => events.once('tick', () => resolve(this.run(step))));
  }
}

class Arrows extends Plain {
  viaArrow = async (step: Step) => (await setImmediate(), this.archive.run(step));
  override closure = () => (step: Step) => this.run(step);
}

class Private extends Plain {
  #vault = this.at('vault');
  #memo?: this;
  #calls = 0;
  viaVault(step: Step) {
    return this.#vault.run(step);
  }
  viaMemo(step: Step) {
    return (this.#memo ??= this.at('memo')).run(step);
  }
  override async ready() {
    return (this.#calls++, this);
  }
  override closure() {
    return (step: Step) => (this.#calls++, this.run(step));
  }
  override async *steps(step: Step) {
    yield await setImmediate(void this.#calls++);
    yield this.#vault.run(step);
  }
}

const COMMON = [
  'viaKept',
  'viaContainer',
  'viaLazy',
  'viaOwn',
  'viaReturned',
  'viaTimer',
  'viaClosure',
  'viaGenerator',
];

const callers = (ways: string[]) =>
  fc.array(
    fc.record({
      user: fc.constantFrom('server', 'ann', 'bob'),
      // The ambient transaction lives in the async context, which an event's handler leaves.
      unit: fc.constantFrom('none', 'in', ...(ways.includes('viaEvent') ? [] : ['ambient'])),
      rollsBack: fc.boolean(),
      steps: fc.array(
        fc.record({
          entry: fc.constantFrom('call', 'property', 'returned', 'closure', 'generator'),
          route: fc.array(fc.constantFrom(...ways), { maxLength: 4 }),
          action: fc.constantFrom('read' as const, 'write' as const),
        }),
        { minLength: 1, maxLength: 4 },
      ),
    }),
    { minLength: 2, maxLength: 4 },
  );

/** The ways in which a caller outside the class gets to `run`. */
const ENTRIES = {
  call: (view: Plain, step: Step) => view.run(step),
  property: (view: Plain, step: Step) => view.archive.run(step),
  returned: async (view: Plain, step: Step) => (await view.ready()).run(step),
  closure: (view: Plain, step: Step) => setImmediate(view.closure()).then((run) => run(step)),
  async generator(view: Plain, step: Step) {
    for await (const _ of view.steps(step));
  },
};

const wire = useWire();
const tokens = { ann: testToken('ann'), bob: testToken('bob') };
const undo = new Error('undo');

async function runCaller(notes: Plain, { user, unit, rollsBack, steps }, name: string) {
  const [db, view] = user === 'server' ? [wire.db, notes] : [wire.db.as(tokens[user]), notes.as(tokens[user])];
  const program = async (within: Plain) => {
    await Promise.all(steps.map(({ entry, ...step }, i) => ENTRIES[entry](within, { ...step, id: `${name}-${i}` })));
    if (unit !== 'none' && rollsBack) throw undo;
  };
  const running = {
    none: () => program(view),
    in: () => db.transaction((tx) => program(view.in(tx))),
    ambient: () => wire.db.transactional(() => program(view)),
  }[unit]();
  await running.catch((error) => expect(error).toBe(undo));
}

function checkCaller({ user, unit, rollsBack, steps }, name: string) {
  const requests = wire.requests.filter(({ text }) => text.includes(`/${name}-`));
  const count = (action: string) => steps.filter((step) => step.action === action).length;
  const own = (names: string[]) => names.filter((document) => document.includes(`/${name}-`));
  expect(requests.map((request) => request.user)).toEqual(requests.map(() => user));
  for (const [, owner] of requests.flatMap(({ text }) => [...text.matchAll(/users\/(\w+)\//g)]))
    expect(owner).toBe(user);

  const reads = requests.filter(({ verb }) => verb === 'batchGet').map(({ body }) => body);
  expect(own(reads.flatMap(({ documents }) => documents))).toHaveLength(count('read'));
  const locks = user === 'server' && unit !== 'none';
  for (const read of reads) expect('transaction' in read || 'newTransaction' in read).toBe(locks);
  if (locks) expect(reads.filter((read) => 'newTransaction' in read)).toHaveLength(Math.min(reads.length, 1));

  const commits = requests.filter(({ verb }) => verb === 'commit').map(({ body }) => body.writes);
  const sizes = commits.map((writes) => writes.filter(({ update }) => update).length).filter(Boolean);
  if (unit === 'none') expect(sizes).toEqual(Array(count('write')).fill(1));
  else expect(sizes).toEqual(rollsBack || count('write') === 0 ? [] : [count('write')]);
  for (const writes of commits)
    expect(own(writes.map((write) => write.update?.name ?? write.verify))).toHaveLength(writes.length);
}

beforeAll(() => jest.spyOn(process, 'emitWarning').mockImplementation());

test.each([
  ['a plain class', Plain, COMMON],
  ['a plain class with event handlers', Plain, [...COMMON, 'viaEvent']],
  ['a class with arrow functions', Arrows, [...COMMON, 'viaArrow']],
  ['a class with private members', Private, [...COMMON, 'viaVault', 'viaMemo']],
])("every request of %s bears its caller's token and transaction", async (_, Notes, ways) => {
  const ticking = setInterval(() => events.emit('tick'), 1);
  const property = fc.asyncProperty(callers(ways), async (all) => {
    const notes = new Notes(wire.db);
    const names = all.map(({ user }, i) => `${user}${i}`);
    wire.requests.length = 0;
    await Promise.all(all.map((caller, i) => runCaller(notes, caller, names[i])));
    all.forEach((caller, i) => checkCaller(caller, names[i]));
  });
  await fc
    .assert(property, { seed: 11, numRuns: Number(process.env.KINDLING_RUNS ?? 60) })
    .finally(() => clearInterval(ticking));
});
