// A bundle of its own, which is loaded on first use.
export { fromEvent } from './from-event';
export { dehydrate, hydrate } from './hydrate';
