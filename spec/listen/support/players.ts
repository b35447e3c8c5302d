import { Collection, DocumentId, Field, Model, type Listener } from 'kindling-odm';
import { until } from './until';

@Collection('players')
export class Player extends Model {
  @DocumentId() id!: string;
  @Field('points') score!: number;
  @Field({ optional: true }) name?: string;
}

export const idsOf = ({ models }) => models.map(({ id }) => id).join();
export const stepsOf = ({ changes }) => changes.map((c) => `${c.type} ${c.model.id} ${c.oldIndex}>${c.newIndex}`);

/** Subscribes, and hands out the snapshots one by one. */
export function follow<S>(live: Listener<S>) {
  const snapshots: S[] = [];
  const errors: any[] = [];
  let taken = 0;
  live.subscribe(
    (snapshot) => snapshots.push(snapshot),
    (error) => errors.push(error),
  );
  return {
    snapshots,
    errors,
    async next() {
      await until(() => snapshots.length > taken || errors.length > 0);
      if (snapshots.length === taken) throw errors[0];
      return snapshots[taken++];
    },
    failure: () => until(() => errors[0]),
  };
}
