import { formatFieldPath } from '../values/field-path';

/** One step into a value: a property or key, or an array's index. */
export type Step = string | number;

/** A place as errors show it: `tags[1].color`. */
export function formatPlace(steps: readonly Step[]): string {
  let place = '';
  for (const step of steps) {
    if (typeof step === 'number') place += `[${step}]`;
    else place += `${place === '' ? '' : '.'}${/^[^.`[\]~*/]+$/.test(step) ? step : formatFieldPath([step])}`;
  }
  return place;
}
