import type { Change } from '../store/document';
export class WatchHub {
  publish(_changes: readonly Change[], _time: number): void {}
}
