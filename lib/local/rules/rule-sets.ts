import { lastId } from '../../values/resource-path';
import { Coverage } from './reports/coverage';
import type { RuleSet } from './rule-set';

/** The rules of one server. A database without any allows everything. */
export class RuleSets {
  #fallback: RuleSet | undefined;
  readonly #byId = new Map<string, RuleSet>();
  /** Rules that a test suite loaded for one project's database, by its full name. */
  readonly #byName = new Map<string, RuleSet>();
  readonly #coverage = new Map<string, Coverage>();

  /** Replaces the rules of the databases with this id, in every project; without an id, those of all databases. */
  set(ruleSet: RuleSet, databaseId?: string): void {
    if (databaseId === undefined) {
      this.#fallback = ruleSet;
      this.#byId.clear();
    } else this.#byId.set(databaseId, ruleSet);
    for (const name of this.#byName.keys()) {
      if (databaseId === undefined || lastId(name) === databaseId) this.#byName.delete(name);
    }
  }

  /** Replaces the rules of one database, `projects/P/databases/D`. */
  setFor(databaseName: string, ruleSet: RuleSet): void {
    this.#byName.set(databaseName, ruleSet);
  }

  for(databaseName: string): RuleSet | undefined {
    return this.#byName.get(databaseName) ?? this.#byId.get(lastId(databaseName)) ?? this.#fallback;
  }

  /** What a database's rules have evaluated to since they were loaded. */
  coverageOf(databaseName: string): Coverage | undefined {
    const ruleSet = this.for(databaseName);
    if (!ruleSet) return undefined;
    const coverage = this.#coverage.get(databaseName);
    // Test files often each load the same rules, and want one report for them all.
    if (coverage?.ruleSet.source.text === ruleSet.source.text) return coverage;
    this.#coverage.set(databaseName, new Coverage(ruleSet));
    return this.#coverage.get(databaseName);
  }
}
