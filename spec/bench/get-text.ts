import { get, type Agent, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';

/** The body of a GET. It is not made with fetch, which would add a second copy of undici to a measured process. */
export async function getText(url: string, agent: Agent | false = false): Promise<string> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    get(url, { agent }, resolve).on('error', reject);
  });
  const body = await text(response);
  if (response.statusCode !== 200) throw new Error(`${url} answered ${response.statusCode}: ${body}`);
  return body;
}
