import { spawn } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { afterTest } from './cleanup.js';
import { projectRoot } from './folders.js';
import { send } from './host.js';
import { basic } from './servers.js';
import { eventually } from './wait.js';

export const AUDIENCE = 'https://plugbay.example';

/** Starts `oidc-provider` in its own process. `settings` are those of `auth.oidc` that fit it. */
export async function startIssuer({ port = 0, nodeArgs = [], env } = {}) {
  const script = path.join(projectRoot, 'test/support/oidc-issuer.js');
  const child = spawn(process.execPath, [...nodeArgs, script, String(port)], {
    stdio: ['ignore', 'pipe', 'ignore'],
    env: { ...process.env, ...env },
  });
  const exited = once(child, 'exit');
  const stop = () => (child.kill('SIGKILL'), exited);
  afterTest(stop);
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  const url = await eventually(() => /issuer (\S+)\n/.exec(output)[1]);
  async function token(client, resource = AUDIENCE) {
    const headers = { authorization: basic(client, 'secret'), 'content-type': 'application/x-www-form-urlencoded' };
    const body = String(new URLSearchParams({ grant_type: 'client_credentials', resource }));
    return (await send(`${url}/token`, { headers, body })).body.access_token;
  }
  const settings = { issuer: url, audience: AUDIENCE, groupsClaim: 'realm_access.roles', adminGroup: 'ops' };
  return { url, stop, token, settings, grants: (type) => output.split(`granted ${type}\n`).length - 1 };
}
