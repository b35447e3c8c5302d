import { describeValue, isDataObject } from '../codec/kinds';
import { ModelError, QueryError } from '../errors';
import { PathTemplate } from '../model/path-template';
import type { QuerySource } from '../query/query-source';
import { CURRENT_USER, type Id } from '../values/current-user';
import { currentContext } from '../support/async-context';
import type { Eventually } from '../support/eventually';
import { ownField } from '../values/fields';
import { idProblem, lastId, parentOf, splitName } from '../values/resource-path';
import type { Mapping } from './mapping';
import type { Session } from '../client/session';
import type { UnitOfWork } from '../commit/unit-of-work';

/** The values of a path's parameters. Each is one id. */
export type PathParams = Readonly<Record<string, Id>>;

/** Makes the error for a bad id. */
export type Fault = (message: string) => Error;

const queryFault: Fault = (message) => new QueryError(message);

type AmbientTransactions = typeof import('../commit/ambient-transaction');
const ambientTransactions = (): AmbientTransactions => require('../commit/ambient-transaction') as AmbientTransactions;

interface ScopeParts<Item> {
  session: Session;
  mapping: Mapping<Item>;
  template: PathTemplate;
  params: PathParams;
  /** It spans every collection that has the template's last id. */
  group: boolean;
  unit?: UnitOfWork;
  /** Why the one call that this scope was made for must fail. */
  refusal?: unknown;
}

/** Where, as whom and within what a repository acts. Views are repositories with another scope. */
export class Scope<Item> implements ScopeParts<Item> {
  readonly session: Session;
  readonly mapping: Mapping<Item>;
  readonly template: PathTemplate;
  readonly params: PathParams;
  readonly group: boolean;
  readonly unit: UnitOfWork | undefined;
  readonly refusal: unknown;

  constructor({ session, mapping, template, params, group, unit, refusal }: ScopeParts<Item>) {
    this.session = session;
    this.mapping = mapping;
    this.template = template;
    this.params = params;
    this.group = group;
    this.unit = unit;
    this.refusal = refusal;
  }

  with(params: PathParams = {}): Scope<Item> {
    if (!isDataObject(params)) throw new QueryError(`Path parameters are an object, not ${describeValue(params)}.`);
    const { template } = this;
    for (const [name, value] of Object.entries(params)) {
      if (!template.params.includes(name))
        throw new ModelError(`The path "${template.text}" has no parameter {${name}}.`);
      if (this.group && !template.text.endsWith(`{${name}}`))
        throw new ModelError(`A collection group spans every {${name}}, so it cannot be bound.`);
      const problem = value === CURRENT_USER ? undefined : idProblem(value);
      if (problem) throw new QueryError(`Cannot bind {${name}} in "${template.text}": ${problem}.`);
    }
    return new Scope({ ...this, params: { ...this.params, ...params } });
  }

  at(path: string, params?: PathParams): Scope<Item> {
    return new Scope({ ...this, template: new PathTemplate(path, queryFault), group: false }).with(params);
  }

  as(idToken: string): Scope<Item> {
    const scope = new Scope({ ...this, session: this.session.as(idToken), unit: undefined });
    return this.unit ? scope.in(this.unit) : scope;
  }

  /** A repository of the client itself takes on the unit's user; one that has its own must agree with it. */
  in(unit: unknown): Scope<Item> {
    const { UnitOfWork } = require('../commit/unit-of-work') as typeof import('../commit/unit-of-work');
    if (!(unit instanceof UnitOfWork))
      throw new ModelError('in() takes what db.transaction() or db.batch() passes to its callback.');
    if (unit.session.client !== this.session.client)
      throw new ModelError(`This ${unit.kind} belongs to another Firestore client.`);
    if (this.session.isView && !this.session.hasRightsOf(unit.session)) {
      throw new ModelError(`This ${unit.kind} has other rights than the repository. Begin it on db.as(idToken).`);
    }
    return new Scope({ ...this, session: unit.session.owner, unit });
  }

  /**
   * The scope of one public call. Unless it has a unit of its own, it joins the `transactional` callback that the call
   * is made in. `lasting` is for a call of several steps, whose record the caller ends.
   */
  forCall(operation: string, lasting?: boolean): Scope<Item> {
    const caller = this.unit ? this.session : this.session.acting;
    const ambient = this.unit || !currentContext().transaction ? undefined : ambientTransactions().ambientUnit(caller);
    const identity = ambient?.unit && !ambient.refusal ? ambient.unit.session : caller;
    if (!ambient && identity === this.session && !identity.isObserved) return this;
    const path = this.group ? lastId(this.template.text) : this.template.text;
    const session = identity.forCall({ operation, path, shape: this.mapping.shape, lasting });
    return new Scope({ ...this, ...ambient, session });
  }

  /** Runs the call that {@link forCall} gave this scope for. */
  run<R>(task: (database: string) => Eventually<R>): Promise<R> {
    const { unit, session, refusal } = this;
    const work = refusal === undefined ? task : (): Promise<R> => Promise.reject(refusal);
    return unit ? unit.run(work, session) : session.run(work);
  }

  /** Checks an id, and resolves `CURRENT_USER`. */
  resolveId(id: unknown, fault = queryFault): string {
    const resolved = id === CURRENT_USER ? this.session.currentUser() : id;
    const problem = idProblem(resolved);
    if (problem !== undefined) throw fault(`Bad id for ${this.mapping.shape.subject}: ${problem}.`);
    return resolved as string;
  }

  /** A bound parameter's value. */
  boundParam(name: string): string | undefined {
    const value = ownField(this.params, name);
    return value === CURRENT_USER ? this.resolveId(value) : value;
  }

  /** The collection's path. `unbound` may know parameters that the repository does not. */
  collectionPath(unbound?: (param: string) => string | undefined): string {
    if (this.group) {
      throw new ModelError(
        `A collection group has no one place for an id or a new document. Use db.repository(${this.mapping.shape.subject}, params).`,
      );
    }
    return this.template.fill((name) => this.boundParam(name) ?? unbound?.(name) ?? this.refuseUnbound(name));
  }

  /** The full name of the document with this id. */
  nameOf(database: string, id: unknown, fault?: Fault): string {
    return `${database}/documents/${this.collectionPath()}/${this.resolveId(id, fault)}`;
  }

  /** Whether the document of this name is in the scope. A parameter that is not bound fits anything. */
  contains(database: string, name: string): boolean {
    const parts = splitName(name);
    if (parts?.database !== database) return false;
    const collection = parentOf(parts.path);
    if (this.group) return lastId(collection) === this.groupId();
    const values = this.template.match(collection);
    return values !== undefined && [...values].every(([param, value]) => (this.boundParam(param) ?? value) === value);
  }

  querySource(database: string): QuerySource {
    return {
      shape: this.mapping.shape,
      database,
      edition: this.session.client.edition,
      collection: this.group ? this.groupId() : this.collectionPath(),
      group: this.group,
      resolveId: (id) => this.resolveId(id),
      storedOf: (item) => this.mapping.storedOf(item),
    };
  }

  private groupId(): string {
    return this.template.collectionId((name) => this.boundParam(name) ?? this.refuseUnbound(name));
  }

  private refuseUnbound(name: string): never {
    throw new ModelError(
      `The path "${this.template.text}" needs a value for {${name}}. Bind it: repository.with({ ${name} }).`,
    );
  }
}
