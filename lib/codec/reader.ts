import type { DecodeErrorKind, DecodeIssue } from '../errors';
import { DecodeError } from '../errors';
import type { WireValue } from '../values/wire';
import { describeStored, isNull } from './kinds';
import { formatPlace, type Step } from './place';

/** The stored names that a `select` read. `undefined` under a name means all of that field. */
export type Selection = ReadonlyMap<string, Selection | undefined>;

interface Fault {
  kind: DecodeErrorKind;
  steps: Step[];
  message: string;
  cause?: unknown;
}

/** The state of reading one document. A fault's place is built on the way out, so sound documents pay nothing. */
export class Reader {
  readonly faults: Fault[] = [];
  /** Rises whenever a value is read that would not encode back to what is stored. */
  losses = 0;
  /** How many faulty fields a lenient reading has left empty. */
  forgiven = 0;

  constructor(
    /** Faulty fields are left empty instead of failing the document. */
    readonly lenient = false,
    /** What was read of the map in hand, where that is not all of it. */
    public selection: Selection | undefined = undefined,
  ) {}

  fault(kind: DecodeErrorKind, message: string, cause?: unknown): undefined {
    this.faults.push({ kind, steps: [], message, cause });
    return undefined;
  }

  mismatch(expected: string, found: WireValue): undefined {
    return this.fault(
      isNull(found) ? 'valueNotFound' : 'typeMismatch',
      `expected ${expected}, found ${describeStored(found)}`,
    );
  }

  /** Says that the faults from index `first` on lie under `step`. */
  locate(first: number, step: Step): void {
    for (let i = first; i < this.faults.length; i++) this.faults[i].steps.unshift(step);
  }

  /** Throws the faults, if there are any. */
  finish(subject: string, document: string): void {
    if (this.faults.length === 0) return;
    const issues = this.faults.map(({ kind, steps, message }): DecodeIssue => ({
      kind,
      path: formatPlace(steps),
      message,
    }));
    const { cause } = this.faults[0];
    throw new DecodeError(subject, document, issues, cause === undefined ? undefined : { cause });
  }
}
