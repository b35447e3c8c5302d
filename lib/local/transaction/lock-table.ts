import { ApiError } from '../api-error';
import type { StoredDocument } from '../store/document';

/** How long a request waits for holders that show no progress. Production waits about 20 seconds. */
const PATIENCE_MS = 3000;

/** A read-write transaction, as the locks know it. */
export interface LockOwner {
  /** Of two owners in a deadlock, the one with the lower number survives. */
  readonly seniority: number;
  /** Whether its reads shut out other transactions' reads too. */
  readonly exclusive: boolean;
  /** Whether its client has been silent for so long that it may have gone. */
  isSilent(): boolean;
  /** Ends it, which releases its locks. */
  abort(): void;
}

type Range = (document: StoredDocument) => boolean;

/** What a request needs. A commit happens in one step, so it waits for locks but takes none. */
export type Claim =
  | { kind: 'read'; names: readonly string[]; range?: Range }
  | { kind: 'write'; names: readonly string[]; versions: () => StoredDocument[] };

/** An attempt at a request: what it needs as things stand, and how it goes on once it has that. */
export type Attempt<T> = () => { claim: Claim; proceed: () => T };

/** Registers what to do if the caller hangs up. */
export type OnHangUp = (handler: () => void) => void;

interface Waiter {
  owner: LockOwner | undefined;
  attempt: Attempt<unknown>;
  claim: Claim;
  blockers: Set<LockOwner>;
  timer: NodeJS.Timeout;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export function contention(): ApiError {
  return new ApiError('ABORTED', 'Too much contention on these documents. Please try again.');
}

/** One database's locks, and the requests that wait for them. */
export class LockTable {
  readonly #holders = new Map<string, Set<LockOwner>>();
  readonly #holdings = new Map<LockOwner, { names: Set<string>; ranges: Range[] }>();
  readonly #waiters = new Set<Waiter>();
  #settling = false;
  #unsettled = false;

  /** Carries out a request as soon as no other transaction is in its way. */
  run<T>(owner: LockOwner | undefined, attempt: Attempt<T>, onHangUp: OnHangUp): T | Promise<T> {
    const { claim, proceed } = attempt();
    const blockers = this.#blockersOf(owner, claim);
    if (blockers.size === 0 && !this.#mustQueue(owner, claim)) {
      this.#grant(owner, claim);
      return proceed();
    }
    return new Promise<T>((resolve, reject) => {
      const timer = setTimeout(() => this.#runOutOfPatience(waiter), PATIENCE_MS).unref();
      const waiter: Waiter = { owner, attempt, claim, blockers, timer, resolve, reject };
      this.#waiters.add(waiter);
      onHangUp(() => this.#giveUp(waiter));
      this.#settle();
    });
  }

  /** Frees an owner's locks and fails its waiting requests. */
  release(owner: LockOwner): void {
    for (const name of this.#holdings.get(owner)?.names ?? []) {
      const holders = this.#holders.get(name)!;
      holders.delete(owner);
      if (holders.size === 0) this.#holders.delete(name);
    }
    this.#holdings.delete(owner);
    for (const waiter of this.#waiters) {
      if (waiter.owner === owner) this.#dismiss(waiter).reject(contention());
      else if (waiter.blockers.has(owner) || waiter.blockers.size === 0) waiter.timer.refresh();
    }
    this.#settle();
  }

  /** Fails every waiting request. */
  dismissAll(): void {
    for (const waiter of this.#waiters) this.#dismiss(waiter).reject(contention());
  }

  #blockersOf(owner: LockOwner | undefined, claim: Claim): Set<LockOwner> {
    const blockers = new Set<LockOwner>();
    if (this.#holdings.size === 0) return blockers;
    for (const name of claim.names) {
      const holders = this.#holders.get(name);
      if (!holders || (claim.kind === 'read' && holders.has(owner!))) continue;
      for (const holder of holders) {
        if (claim.kind === 'write' || owner?.exclusive || holder.exclusive) blockers.add(holder);
      }
    }
    if (claim.kind === 'write') {
      let versions: StoredDocument[] | undefined;
      for (const [holder, { ranges }] of this.#holdings) {
        if (holder !== owner && ranges.some((range) => (versions ??= claim.versions()).some(range))) {
          blockers.add(holder);
        }
      }
    }
    if (owner) blockers.delete(owner);
    return blockers;
  }

  /**
   * A newcomer queues behind a waiting writer or an older exclusive reader, which would otherwise starve. It holds
   * nothing, so no deadlock comes of that.
   */
  #mustQueue(owner: LockOwner | undefined, claim: Claim): boolean {
    if (!owner || claim.kind === 'write' || this.#waiters.size === 0 || this.#holdings.has(owner)) return false;
    const wanted = new Set(claim.names);
    return [...this.#waiters].some(
      (other) =>
        (other.claim.kind === 'write' || (other.owner!.exclusive && other.owner!.seniority < owner.seniority)) &&
        other.claim.names.some((name) => wanted.has(name)),
    );
  }

  #grant(owner: LockOwner | undefined, claim: Claim): void {
    if (!owner || claim.kind === 'write') return;
    if (!this.#holdings.has(owner)) this.#holdings.set(owner, { names: new Set(), ranges: [] });
    const holding = this.#holdings.get(owner)!;
    if (claim.range) holding.ranges.push(claim.range);
    for (const name of claim.names) {
      holding.names.add(name);
      this.#holders.set(name, (this.#holders.get(name) ?? new Set<LockOwner>()).add(owner));
    }
  }

  /** Lets through whoever can go, writers and then the oldest first, and breaks deadlocks, until nothing moves. */
  #settle(): void {
    this.#unsettled = true;
    if (this.#settling) return;
    this.#settling = true;
    const rank = ({ claim, owner }: Waiter): number => (claim.kind === 'write' ? -1 : owner!.seniority);
    while (this.#unsettled) {
      this.#unsettled = false;
      for (const waiter of [...this.#waiters].sort((a, b) => rank(a) - rank(b))) this.#retry(waiter);
      if (!this.#unsettled) this.#deadlockVictim()?.abort();
    }
    this.#settling = false;
  }

  #retry(waiter: Waiter): void {
    if (!this.#waiters.has(waiter)) return;
    try {
      const { claim, proceed } = waiter.attempt();
      waiter.claim = claim;
      waiter.blockers = this.#blockersOf(waiter.owner, claim);
      if (waiter.blockers.size > 0 || this.#mustQueue(waiter.owner, claim)) return;
      this.#dismiss(waiter);
      this.#unsettled = true;
      this.#grant(waiter.owner, claim);
      waiter.resolve(proceed());
    } catch (error) {
      this.#dismiss(waiter).reject(error);
    }
  }

  /** The youngest owner in a circle of owners that wait for each other. */
  #deadlockVictim(): LockOwner | undefined {
    const waitsFor = new Map<LockOwner, LockOwner[]>();
    for (const { owner, blockers } of this.#waiters) {
      if (owner) waitsFor.set(owner, [...(waitsFor.get(owner) ?? []), ...blockers]);
    }
    const cleared = new Set<LockOwner>();
    const findCircle = (owner: LockOwner, trail: LockOwner[]): LockOwner[] | undefined => {
      if (trail.includes(owner)) return trail.slice(trail.indexOf(owner));
      if (cleared.has(owner)) return undefined;
      for (const blocker of waitsFor.get(owner) ?? []) {
        const circle = findCircle(blocker, [...trail, owner]);
        if (circle) return circle;
      }
      cleared.add(owner);
      return undefined;
    };
    for (const owner of waitsFor.keys()) {
      const circle = findCircle(owner, []);
      if (circle) return circle.reduce((a, b) => (a.seniority > b.seniority ? a : b));
    }
    return undefined;
  }

  /** A holder whose client has crashed must not block the rest of a test run, so a silent one loses instead. */
  #runOutOfPatience(waiter: Waiter): void {
    const silent = [...waiter.blockers].filter((blocker) => blocker.isSilent());
    if (silent.length === 0) this.#giveUp(waiter);
    for (const blocker of silent) blocker.abort();
  }

  #giveUp(waiter: Waiter): void {
    if (!this.#waiters.has(waiter)) return;
    this.#dismiss(waiter).reject(contention());
    if (waiter.owner) waiter.owner.abort();
    else this.#settle();
  }

  #dismiss(waiter: Waiter): Waiter {
    clearTimeout(waiter.timer);
    this.#waiters.delete(waiter);
    return waiter;
  }
}
