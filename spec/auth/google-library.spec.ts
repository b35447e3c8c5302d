import { serverIdentity } from '../../lib/auth/credentials';
import { everythingShown, failureOf } from '../rest/scripted-server';
import { isolateEnvironment } from './fixtures';

const mockGetAccessToken = jest.fn();
const mockProject = jest.fn(async () => 'of-machine');
const mockMachine = { up: true, remembered: undefined as boolean | undefined };

// The real library would ask the metadata server, which is not on loopback.
jest.mock('google-auth-library', () => {
  class Client {
    credentials = { expiry_date: 5e12 };
    getAccessToken = mockGetAccessToken;
  }
  return {
    gcpMetadata: {
      isAvailable: async () => (mockMachine.remembered ??= mockMachine.up),
      resetIsAvailableCache: () => (mockMachine.remembered = undefined),
      project: mockProject,
    },
    Compute: Client,
    GoogleAuth: class {
      fromJSON = () => new Client();
    },
  };
});

isolateEnvironment();
const federated = { type: 'external_account', audience: 'pool', credential_source: { file: 'token' } };

describe('google-auth-library', () => {
  it.each([undefined, federated])('supplies the token for the credentials %j', async (credentials) => {
    mockGetAccessToken.mockResolvedValue({ token: 'abc' });
    const { tokens } = serverIdentity({ credentials, emulated: false });
    expect(await tokens.token()).toEqual({ value: 'abc', expiresAt: 5e12 });
  });

  it("is asked once for the machine's project, which is then known at once", async () => {
    const { projectId } = serverIdentity({ emulated: false });
    expect(await Promise.all([projectId(), projectId()])).toEqual(['of-machine', 'of-machine']);
    expect(projectId()).toBe('of-machine');
    expect(mockProject).toHaveBeenCalledTimes(1);
  });

  it('asks again for a metadata server that was not up yet', async () => {
    mockGetAccessToken.mockResolvedValue({ token: 'abc' });
    Object.assign(mockMachine, { up: false, remembered: undefined });
    const { tokens } = serverIdentity({ emulated: false });
    expect(await failureOf(() => tokens.token())).toMatchObject({ code: 'NO_CREDENTIALS' });
    mockMachine.up = true;
    expect(await tokens.token()).toMatchObject({ value: 'abc' });
  });

  it.each([
    [{ code: 'ENETUNREACH' }, 'UNAVAILABLE'],
    [{ code: 'TimeoutError' }, 'UNAVAILABLE'],
    [{ status: 400 }, 'CREDENTIALS_REFUSED'],
    [{ status: 503 }, 'UNAVAILABLE'],
    [{ code: 'ECONNRESET' }, 'UNAVAILABLE'],
  ])('has its error %j passed on without the request', async (details, code) => {
    mockGetAccessToken.mockRejectedValue(Object.assign(new Error('SECRET'), details, { config: { body: 'SECRET' } }));
    const error = await failureOf(() => serverIdentity({ credentials: federated, emulated: false }).tokens.token());
    expect(error.code).toBe(code);
    expect(everythingShown(error)).not.toContain('SECRET');
  });
});
