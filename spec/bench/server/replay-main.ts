import type { Hosts } from '../clients/client';
import { serveParent } from '../serve-parent';
import { serveGrpc } from './grpc-server';
import { Ledger } from './ledger';
import { serveRest } from './rest-server';

serveParent(async (): Promise<Hosts> => {
  const ledger = new Ledger();
  return { rest: await serveRest(ledger), grpc: await serveGrpc(ledger) };
});
