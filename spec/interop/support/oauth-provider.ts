import { createHash } from 'node:crypto';
import { json, serve } from '../../rest/scripted-server';

/** An OpenID provider on loopback that signs this person in at once, and insists on PKCE. It stops after the test. */
export async function serveProvider(person: { sub: string; email?: string }) {
  const asked = new Map<string, URLSearchParams>();
  const { host } = await serve((response, request) => {
    const { pathname, searchParams } = new URL(request.url, 'http://provider');
    if (pathname === '/authorize') {
      const code = `code-${asked.size}`;
      asked.set(code, searchParams);
      const back = new URLSearchParams({ code, state: searchParams.get('state')! });
      return response.writeHead(302, { location: `${searchParams.get('redirect_uri')}?${back}` }).end();
    }
    const { code, code_verifier, redirect_uri, client_id } = request.body;
    const proof = { code_challenge: createHash('sha256').update(code_verifier).digest('base64url') };
    const expected = Object.entries({ ...proof, code_challenge_method: 'S256', redirect_uri, client_id });
    const answer = expected.every(([name, value]) => asked.get(code)?.get(name) === value)
      ? json({ id_token: JSON.stringify({ ...person, email_verified: true }) })
      : json({ error: 'invalid_grant' }, 400);
    return answer(response, request);
  });
  return {
    providerId: 'oidc.loopback',
    clientId: 'cli',
    authorizationEndpoint: `http://${host}/authorize`,
    tokenEndpoint: `http://${host}/token`,
    open: async (url: string) => (await fetch(url)).text(),
  };
}
