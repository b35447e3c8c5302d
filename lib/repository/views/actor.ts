import type { Session } from '../../client/session';
import type { UnitOfWork } from '../../commit/unit-of-work';

/** As whom, and within what, a view acts. `as` and `in` make a new one; `with` and `at` share their parent's. */
export class Actor {
  readonly session: Session;
  readonly unit: UnitOfWork | undefined;
  /** How many calls of the repository's own methods are under way for it. */
  running = 0;
  /** One of those has stored, on the shared repository, an object that cannot be searched for its view. */
  hasStoredOpaque = false;

  /** Only the actor of an original repository has no `parent`. */
  constructor(
    { session, unit }: Pick<Actor, 'session' | 'unit'>,
    readonly parent?: Actor,
  ) {
    this.session = session;
    this.unit = unit;
  }

  descendsFrom(other: Actor): boolean {
    return this === other || this.parent?.descendsFrom(other) === true;
  }
}
