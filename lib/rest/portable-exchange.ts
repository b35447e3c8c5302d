import { Exchange } from './exchange';

interface Controller {
  abort(reason: Error): void;
  pause(): void;
  resume(): void;
}

/**
 * An exchange for a user's dispatcher, which may be of any version of undici. It adds the newer set of callbacks,
 * which our own pool goes without because undici parses every header for them.
 */
export class PortableExchange extends Exchange {
  onRequestStart(controller: Controller): void {
    this.onConnect((reason) => controller.abort(reason));
  }

  onResponseStart(controller: Controller, status: number, headers: Record<string, unknown>): void {
    const flat = Object.entries(headers).flatMap(([name, value]) => [name, String(value)]);
    this.onHeaders(status, flat, () => controller.resume());
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (!this.onData(chunk)) controller.pause();
  }

  onResponseEnd(): void {
    this.onComplete();
  }

  onResponseError(_controller: unknown, error: unknown): void {
    this.onError(error);
  }
}
