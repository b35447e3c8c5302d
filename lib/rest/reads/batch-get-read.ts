import type { DocumentSink, ReadCall } from '../backend';
import type { Call } from '../call';
import type { JsonObject } from '../json';
import { StreamedRead } from './streamed-read';

/** Reads documents by name. After a break it asks for those that have not been answered. */
export class BatchGetRead extends StreamedRead {
  readonly #names: readonly string[];
  readonly #mask: readonly string[] | undefined;
  readonly #sink: DocumentSink;
  readonly #answered = new Set<string>();

  constructor(
    call: Call,
    options: ReadCall,
    request: { names: readonly string[]; mask?: readonly string[] },
    sink: DocumentSink,
  ) {
    super(call, options);
    this.#names = request.names;
    this.#mask = request.mask;
    this.#sink = sink;
  }

  async run(): Promise<{ readTime: string | undefined }> {
    await this.read('batchGet');
    return { readTime: this.readTime };
  }

  protected nextRequest(): JsonObject | undefined {
    if (!this.started) this.#answered.clear();
    else if (this.isComplete()) return undefined;
    const documents = this.started ? this.#names.filter((name) => !this.#answered.has(name)) : this.#names;
    return { documents, mask: this.#mask && { fieldPaths: this.#mask } };
  }

  protected take({ found, missing }: JsonObject, json: string): void {
    if (typeof missing === 'string') this.#answered.add(missing);
    if (found === undefined) return;
    const document = this.documentIn(found);
    if (this.#answered.has(document.name)) return;
    this.#answered.add(document.name);
    this.deliver(this.#sink, document, json);
  }

  protected isComplete(): boolean {
    // By name: a document that came under another name would otherwise read as missing.
    return this.#names.every((name) => this.#answered.has(name));
  }
}
