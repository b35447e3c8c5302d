import type { Hosts } from '../clients/client';
import { serveParent } from '../serve-parent';
import { manner } from './answers';
import { serveGrpc } from './grpc-server';
import { Ledger } from './ledger';
import { serveRest } from './rest-server';

serveParent(async ({ shuffleKeys }: { shuffleKeys?: boolean }): Promise<Hosts> => {
  manner.shuffleKeys = shuffleKeys === true;
  const ledger = new Ledger();
  return { rest: await serveRest(ledger), grpc: await serveGrpc(ledger) };
});
