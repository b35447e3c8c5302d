/** An undici `Dispatcher`, described by the one member that is called, so that any version's fits. */
export interface HttpDispatcher {
  dispatch(options: object, handler: object): boolean;
}

/** A dispatcher of our own, which we also close. */
export interface Connections extends HttpDispatcher {
  destroy(): Promise<void>;
}
