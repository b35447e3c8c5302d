import type { Client, Hosts } from './client';
import { openServerSdk, serverSdkClient } from './server-sdk';

export function connect(hosts: Hosts): Client {
  return serverSdkClient(openServerSdk(hosts.rest, { preferRest: true }));
}
