import { Collection, Field, Firestore, Model } from 'kindling-odm';

/** The repository of a model with a field `v` of these options, and an optional `title` to edit beside it. */
export function holderOf(db: Firestore, options: object) {
  @Collection('c')
  class Holder extends Model {
    @Field(options) v: any;
    @Field({ optional: true }) title?: string;
  }
  return db.repository(Holder);
}

export const typed = (type) => ({ type: () => type });
