import { Model, deleteField, gt, increment } from 'kindling-odm';
import { db } from './fixtures';

enum Day {
  Monday,
  Tuesday,
}

class Shop extends Model {
  open: Record<number, boolean> = {};
  years: { [year: number]: { sold: number } } = {};
  days?: Record<Day, string>;
  floors!: Partial<Record<1 | 2, number>>;
}

const shops = db.repository(Shop);

export async function numericKeys(day: number) {
  await shops.find({ where: { 'open.6': true, 'years.2030.sold': gt(1) }, orderBy: { 'floors.1': 'asc' } });
  await shops.update('a', { 'open.6': false, 'years.2030.sold': increment(), 'days.0': 'closed', 'floors.2': 3 });
  await shops.update('a', { [`open.${day}`]: deleteField() });
  await shops.set('a', { open: { 6: deleteField() } }, { merge: true });
  // @ts-expect-error a value of another type
  await shops.update('a', { 'open.6': 'yes' });
  // @ts-expect-error a key that is no number
  await shops.find({ where: { 'open.sunday': true } });
  // @ts-expect-error a number that is no key
  await shops.update('a', { 'floors.3': 1 });
}
