/** Stands for the signed-in user's id, as a document id or a path parameter. */
export const CURRENT_USER: unique symbol = Symbol.for('kindling-odm.currentUser');

/** A document id or the value of a path parameter. */
export type Id = string | typeof CURRENT_USER;
