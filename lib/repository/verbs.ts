// The verbs that a plain `get` does not need. Each `require` here begins a chunk of the build, loaded on first use.

type Queries = typeof import('../verbs/read');
type Writes = typeof import('../verbs/write');
type Listening = typeof import('../verbs/listening');
type Hydration = typeof import('../verbs/hydration');

export const queries = (): Queries => require('../verbs/read') as Queries;
export const writes = (): Writes => require('../verbs/write') as Writes;
export const listening = (): Listening => require('../verbs/listening') as Listening;
export const hydration = (): Hydration => require('../verbs/hydration') as Hydration;
