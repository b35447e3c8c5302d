import { describeValue } from '../../codec/kinds';
import { Writer, type Purpose } from '../../codec/writer';
import { ModelError } from '../../errors';
import type { Mapper } from '../../model/mapper';
import { refuseAnotherCopy } from '../../model/package-copy';
import type { CallOptions } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import { pathOfName } from '../../values/resource-path';
import type { Precondition, Write } from '../../values/wire';
import { documentWrite, type Content } from '../../write/document-write';

/** One call's wish to write a document. */
export interface WriteRequest<Item> {
  readonly scope: Scope<Item>;
  readonly database: string;
  readonly call: CallOptions;
  /** Its place among the writes of its transaction or batch. */
  readonly slot: number;
}

/** Call this before anything is awaited, while the latest slot of the transaction or batch is still this write's. */
export function writeRequest<Item>(scope: Scope<Item>, database: string, call: CallOptions): WriteRequest<Item> {
  return { scope, database, call, slot: scope.unit ? scope.unit.size - 1 : 0 };
}

/** The mapper of a repository, once it is sure that `model` is one of its models. */
export function mapperFor<T>(scope: Scope<T>, model: unknown, call: string): Mapper {
  const mapper = scope.mapping.mapper as Mapper;
  if (model instanceof mapper.type) return mapper;
  refuseAnotherCopy(model);
  throw new ModelError(
    `${call}() takes a ${mapper.subject}, not ${describeValue(model)}. Make one with ${mapper.subject}.from(data).`,
  );
}

/** A writer for one document of a scope. */
export function writerFor<Item>(scope: Scope<Item>, database: string, name: string, purpose: Purpose): Writer {
  scope.unit?.requestSize.checkRoom();
  const { edition } = scope.session.client;
  return new Writer({ purpose, edition, database, subject: scope.mapping.shape.subject, document: pathOfName(name) });
}

/** The write of some content, counted at once towards the size of the scope's transaction or batch. */
export function writeFor<Item>(scope: Scope<Item>, name: string, content: Content, precondition?: Precondition): Write {
  const write = documentWrite(name, content, precondition);
  scope.unit?.requestSize.add(write, content.leastSize);
  return write;
}
