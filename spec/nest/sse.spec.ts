import { Controller, Sse } from '@nestjs/common';
import { Collection, Field, Firestore, Model, Repository, type Listener } from 'kindling-odm';
import { FirestoreModule, InjectRepository } from 'kindling-odm/nest';
import { finalize, from, map } from 'rxjs';
import { useApps } from './support/app';
import { openEvents } from './support/events';

@Collection('scores')
class Score extends Model {
  @Field() points!: number;
}

@Controller()
class Scores {
  listener!: Listener<unknown>;
  unsubscribed!: Promise<void>;
  constructor(@InjectRepository(Score) private readonly scores: Repository<Score>) {}

  @Sse('live') live() {
    let done!: () => void;
    this.unsubscribed = new Promise((resolve) => (done = resolve));
    return from((this.listener = this.scores.listen({ orderBy: { points: 'desc' } }))).pipe(
      map(({ models }) => ({ data: models })),
      finalize(done),
    );
  }
}

const start = useApps();

async function watching() {
  const running = await start({
    imports: [FirestoreModule.forRoot({ local: true }), FirestoreModule.forFeature([Score])],
    controllers: [Scores],
  });
  const events = await openEvents(`${running.url}/live`);
  expect(await events.next()).toBe('[]');
  return { ...running, events };
}

test('a listener feeds server-sent events, and stops when the browser leaves', async () => {
  const { app, events } = await watching();
  await app.get(Firestore).repository(Score).create({ points: 3 });
  expect(await events.next()).toBe('[{"points":3}]');

  await events.leave();
  const { listener, unsubscribed } = app.get(Scores);
  await unsubscribed;
  expect((await listener[Symbol.asyncIterator]().next()).done).toBe(true);
});

test('an open stream does not hold up shutdown', async () => {
  const { events, close } = await watching();
  await close();
  expect(await events.next()).toBeUndefined();
});
