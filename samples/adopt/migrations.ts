import { defineMigration } from 'kindling-odm/tools';

// Migrations see stored data, under its stored names, so they keep working when the models change.
export const migrations = [
  defineMigration({
    name: 'orders-from-text',
    collection: 'orders',
    up(order) {
      if (typeof order.total_cents === 'string') order.total_cents = Number(order.total_cents);
      if (typeof order.placed_at === 'string') order.placed_at = new Date(order.placed_at);
    },
  }),
  defineMigration({
    name: 'orders-tidy-fields',
    collection: 'orders',
    up(order) {
      order.currency ??= 'EUR';
      delete order.needs_sync;
    },
  }),
];
