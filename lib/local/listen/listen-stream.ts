import type { Segments } from '../../values/fields';
import { invalid, toApiError, type ApiError } from '../api-error';
import type { Database } from '../database';
import { isTransient, type PlannedFailures } from '../planned-failures';
import { oneOf, readInt32, readMessage } from '../request/proto-json';
import type { StreamCall } from '../rpc/call';
import { accessOf } from '../rules/access';
import { formatMicros, type Micros } from '../store/clock';
import { toWireDocument, type Change, type StoredDocument } from '../store/document';
import { readTarget, TARGET_MEMBERS, type TargetRequest } from './read-target';
import { resumeToken } from './resume-token';
import type { Watcher } from './watch-hub';

/** What one commit means for one document, across the stream's targets. */
interface News {
  document: StoredDocument | undefined;
  targetIds: number[];
  removedTargetIds: number[];
}

/** The server's side of one Listen call, whatever carries it. Members with default values are left out. */
export class ListenStream {
  readonly #targets = new Map<number, Watcher>();
  readonly #news = new Map<string, News>();
  /** Responses to a commit that concern one target alone: a projected document, or the target's denial. */
  #targetNews: object[] = [];

  constructor(
    private readonly database: Database,
    private readonly failures: PlannedFailures,
    private readonly call: StreamCall,
  ) {}

  /** Takes a ListenRequest. What it throws ends the whole stream. */
  receive(json: unknown): void {
    const request = readMessage(json, '', ['database', 'addTarget', 'removeTarget', 'labels']);
    if (request.database !== this.database.name) {
      throw invalid(`A request on this stream must name its database, '${this.database.name}'.`);
    }
    const kind = oneOf(request, 'target_change', ['addTarget', 'removeTarget']);
    if (kind === 'addTarget') this.#add(request.addTarget);
    else if (kind === 'removeTarget') this.#remove(readInt32(request.removeTarget, 'remove_target'));
    else throw invalid('A listen request must have addTarget or removeTarget.');
  }

  /** Sends what the targets have gathered from a commit, and marks the point as consistent. */
  publish(time: Micros): void {
    const responses = this.#targetNews;
    if (responses.length === 0 && this.#news.size === 0) return;
    const readTime = formatMicros(time);
    for (const [name, news] of this.#news) responses.push(responseOf(name, news, readTime));
    this.#news.clear();
    this.#targetNews = [];
    responses.push({ targetChange: this.#point(time) });
    this.call.notify(responses);
  }

  /** Tells an idle client that it is up to date, with a fresh token. */
  heartbeat(): void {
    if (this.#targets.size > 0) this.call.notify([{ targetChange: this.#point(this.database.store.clock.now()) }]);
  }

  close(): void {
    for (const watcher of this.#targets.values()) this.database.watchers.remove(watcher);
    this.#targets.clear();
  }

  #add(json: unknown): void {
    const message = readMessage(json, 'add_target', TARGET_MEMBERS);
    const id = readInt32(message.targetId ?? 0, 'add_target.target_id') || this.#freeId();
    if (id < 0) throw invalid(`Target ID must be positive: ${id}`);
    if (this.#targets.has(id)) throw invalid(`Target ID already exists: ${id}`);
    const failure = this.failures.take('listen');
    // A passing fault breaks the stream, and clients reconnect. A lasting one is the target's own.
    if (failure && isTransient(failure.status)) throw failure;
    if (failure) return this.call.answer([refusal(id, failure)]);
    let target: TargetRequest;
    try {
      target = readTarget(message, this.call);
      target.authorize(accessOf(this.call));
    } catch (thrown) {
      const error = toApiError(thrown);
      // A target that the rules deny is acknowledged first, as in Google's emulator.
      const added = error.status === 'PERMISSION_DENIED' ? [targetChange('ADD', id)] : [];
      return this.call.answer([...added, refusal(id, error)]);
    }
    this.call.answer(this.#catchUp(id, target));
    if (target.once) return this.call.answer([targetChange('REMOVE', id)]);
    const watcher = {
      topics: target.view.topics,
      stream: this,
      absorb: (changes: readonly Change[]) => this.#gather(id, target, changes),
    };
    this.#targets.set(id, watcher);
    this.database.watchers.add(watcher);
  }

  /** Brings a new target up to the present. */
  #catchUp(id: number, { view, mask, resumeFrom }: TargetRequest): object[] {
    const { store } = this.database;
    const documents = view.contents(store.present);
    const resumes = typeof resumeFrom === 'number' && store.remembers(resumeFrom);
    const known = new Set(resumes ? view.contents(store.snapshotAt(resumeFrom)) : []);
    const point = this.#point(store.clock.now());
    return [
      targetChange('ADD', id),
      ...(resumeFrom !== undefined && !resumes ? [targetChange('RESET', id)] : []),
      ...documents.filter((document) => !known.has(document)).map((document) => documentChange(document, id, mask)),
      // As in production, what left meanwhile is not named: only the count gives it away.
      ...(resumes ? [{ filter: { targetId: id, count: documents.length || undefined } }] : []),
      targetChange('CURRENT', id, point),
      { targetChange: point },
    ];
  }

  #gather(id: number, { view, mask, authorize }: TargetRequest, changes: readonly Change[]): void {
    const viewChanges = view.absorb(changes);
    try {
      // The documents or the rules may have changed, so nothing is sent before the rules are asked again.
      if (viewChanges.length > 0) authorize(accessOf(this.call));
    } catch (error) {
      this.#drop(id);
      return void this.#targetNews.push(refusal(id, toApiError(error)));
    }
    for (const change of viewChanges) {
      if ('gone' in change) this.#newsOf(change.gone).removedTargetIds.push(id);
      else if (mask) this.#targetNews.push(documentChange(change.present, id, mask));
      else this.#newsOf(change.present.name).targetIds.push(id);
    }
  }

  #newsOf(name: string): News {
    if (!this.#news.has(name)) {
      this.#news.set(name, { document: this.database.store.present.get(name), targetIds: [], removedTargetIds: [] });
    }
    return this.#news.get(name)!;
  }

  #remove(id: number): void {
    // The target may have been refused while this request was on its way.
    if (!this.#targets.has(id)) return;
    this.#drop(id);
    this.call.answer([targetChange('REMOVE', id)]);
  }

  #drop(id: number): void {
    this.database.watchers.remove(this.#targets.get(id)!);
    this.#targets.delete(id);
  }

  #freeId(): number {
    let id = 1;
    while (this.#targets.has(id)) id++;
    return id;
  }

  #point(time: Micros): { resumeToken: string; readTime: string } {
    return { resumeToken: resumeToken(this.database.identity, time), readTime: formatMicros(time) };
  }
}

function targetChange(targetChangeType: string, id: number, details?: object): object {
  return { targetChange: { targetChangeType, targetIds: [id], ...details } };
}

function refusal(id: number, error: ApiError): object {
  return targetChange('REMOVE', id, { cause: error.toRpcStatus() });
}

function documentChange(document: StoredDocument, id: number, mask: Segments[] | undefined): object {
  return { documentChange: { document: toWireDocument(document, mask), targetIds: [id] } };
}

function responseOf(name: string, { document, targetIds, removedTargetIds }: News, readTime: string): object {
  if (!document) return { documentDelete: { document: name, readTime, removedTargetIds } };
  if (targetIds.length === 0) return { documentRemove: { document: name, readTime, removedTargetIds } };
  const removed = removedTargetIds.length > 0 ? removedTargetIds : undefined;
  return { documentChange: { document: toWireDocument(document), targetIds, removedTargetIds: removed } };
}
