import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { afterTest } from './cleanup.js';
import { projectRoot, tempFolder, writeFiles } from './folders.js';
import { send } from './host.js';
import { eventually } from './wait.js';

/** An environment in which npm knows only this .npmrc, and so reaches no registry but those that it names. */
export function npmWith(npmrc) {
  const home = tempFolder({ npmrc: `${npmrc}\nupdate-notifier=false\nnoproxy=127.0.0.1`, none: '' });
  const inherited = Object.keys(process.env).filter((name) => /^npm_/i.test(name));
  return {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    npm_config_userconfig: path.join(home, 'npmrc'),
    npm_config_globalconfig: path.join(home, 'none'),
    npm_config_cache: path.join(home, 'cache'),
  };
}

/** Verdaccio on loopback with no uplink. The scope `@acme` needs the token that `npmrc` holds. */
export async function startRegistry() {
  const probe = net.createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const address = `127.0.0.1:${probe.address().port}`;
  await once(probe.close(), 'close');
  const config = {
    storage: './storage',
    auth: { htpasswd: { file: './htpasswd' } },
    packages: { '@acme/*': { access: '$authenticated', publish: '$authenticated' } },
    log: { type: 'stdout', level: 'fatal' },
  };
  const home = writeFiles(tempFolder(), { 'config.yaml': JSON.stringify(config) });
  const program = path.join(projectRoot, 'node_modules/verdaccio/bin/verdaccio');
  const child = spawn(process.execPath, [program, '--config', 'config.yaml', '--listen', address], {
    cwd: home,
    stdio: 'ignore',
  });
  const exited = once(child, 'exit');
  const stop = () => Promise.all([exited, child.kill('SIGKILL')]);
  afterTest(stop);
  const url = `http://${address}`;
  await eventually(() => send(`${url}/-/ping`), 60_000);
  const body = { name: 'vendor', password: 'made-up-password' };
  const { token } = (await send(`${url}/-/user/org.couchdb.user:vendor`, { method: 'PUT', body })).body;
  return { url, stop, npmrc: `registry=${url}/\n@acme:registry=${url}/\n//${address}/:_authToken=${token}` };
}
