/** Where `Firestore` keeps what the Nest entry needs of it. That entry is built apart, and sees only exports. */
export const INTERNALS: unique symbol = Symbol.for('kindling-odm.internals');
