import { Firestore, type FirestoreOptions } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { Agent } from 'undici';

export interface SeenRequest {
  verb: string;
  /** The uid in its token, or `server`. */
  user: string;
  body: any;
  text: string;
}

function userOf(headers): string {
  const [, payload] = String(new Headers(headers).get('authorization')).split('.');
  return payload ? JSON.parse(Buffer.from(payload, 'base64url').toString()).sub : 'server';
}

/** Gives each test an empty local server, and clients whose requests are recorded with the user that made them. */
export function useWire() {
  const agent = new Agent();
  const dispatcher = agent.compose((dispatch) => (options, handler) => {
    const verb = /^\/v1\/.*:(\w+)(\?|$)/.exec(options.path)?.[1];
    const text = String(options.body);
    if (verb) wire.requests.push({ verb, user: userOf(options.headers), body: JSON.parse(text), text });
    return dispatch(options, handler);
  });
  const clients: Firestore[] = [];

  const wire = {
    db: undefined as unknown as Firestore,
    server: undefined as unknown as LocalFirestore,
    requests: [] as SeenRequest[],
    /** The requests since the last look, each as `user verb`. */
    take: () => wire.requests.splice(0).map(({ user, verb }) => `${user} ${verb}`),
    connect(options: FirestoreOptions = {}) {
      clients.push(new Firestore({ projectId: 'demo', emulatorHost: wire.server.host, dispatcher, ...options }));
      return clients[clients.length - 1];
    },
  };

  beforeAll(async () => void (wire.server = await startLocalFirestore()));
  beforeEach(() => {
    wire.server.reset();
    wire.requests.length = 0;
    wire.db = wire.connect();
  });
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.close())));
  afterAll(() => Promise.all([wire.server.stop(), agent.destroy()]));
  return wire;
}
