import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterTest } from './cleanup.js';
import { projectRoot, tempFolder, writeFiles } from './folders.js';
import { eventually } from './wait.js';

export const plugbayBin = path.join(projectRoot, 'dist/host/cli/main.js');
const loopbackEnv = { ...process.env, NO_PROXY: '127.0.0.1,localhost', no_proxy: '127.0.0.1,localhost' };

/** Runs the built command line to its end. */
export function plugbay(args, { cwd, env } = {}) {
  return new Promise((resolve) => {
    const options = { cwd, env: { ...loopbackEnv, ...env }, maxBuffer: 64 << 20 };
    execFile(process.execPath, [plugbayBin, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error ? error.code : 0, stdout, stderr }),
    );
  });
}

/** One HTTP exchange. A `body` that is not text or bytes goes as JSON. */
export async function send(url, { body, headers, method = body === undefined ? 'GET' : 'POST', ...rest } = {}) {
  const type = body === undefined ? {} : { 'content-type': 'application/json' };
  const request = http.request(url, { method, agent: false, headers: { ...type, ...headers }, ...rest });
  // A server that refuses early may close while the body is still being written.
  request.on('error', () => {});
  request.end(body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body));
  const [response] = await once(request, 'response');
  const text = Buffer.concat(await response.toArray()).toString();
  const isJson = text !== '' && /json/.test(response.headers['content-type'] ?? '');
  return { status: response.statusCode, headers: response.headers, text, body: isJson ? JSON.parse(text) : undefined };
}

/** Starts the built host in its own process, with `files` in its watched folder. `atEnd` is given what stops it. */
export async function startHost({
  files = {},
  config = {},
  home = tempFolder(),
  env,
  args = [],
  nodeArgs = [],
  uid,
  atEnd = afterTest,
} = {}) {
  const extensions = path.join(home, 'extensions');
  fs.mkdirSync(extensions, { recursive: true });
  writeFiles(extensions, files);
  const putInPlace = (file, content) => {
    const draft = path.join(home, '.draft');
    fs.writeFileSync(draft, content);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.renameSync(draft, file);
  };
  const configure = (next) =>
    putInPlace(path.join(home, 'plugbay.yaml'), typeof next === 'string' ? next : JSON.stringify(next));
  configure(config);

  const command = [...nodeArgs, plugbayBin, 'serve', '--port', '0', ...args];
  if (uid !== undefined) fs.chownSync(home, uid, uid);
  const child = spawn(process.execPath, command, { cwd: home, env: { ...loopbackEnv, ...env }, uid, gid: uid });
  const [exited, outputEnded] = [once(child, 'exit'), once(child, 'close')];
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (output += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output += text));
  const stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    const [code] = await exited;
    // Its last lines can come after its exit. A process that a bundle left behind could keep them open for ever.
    if (signal !== 'SIGKILL') await Promise.race([outputEnded, sleep(10_000, undefined, { ref: false })]);
    return code;
  };
  atEnd(async () => {
    // A killed process writes no coverage, so it is first given time to stop by itself.
    if (process.env.NODE_V8_COVERAGE) await Promise.race([stop(), sleep(10_000, undefined, { ref: false })]);
    await stop('SIGKILL');
  });

  const url = await eventually(() => {
    const address = /listening on (http:\S+)\s/.exec(output)?.[1];
    if (address === undefined && child.exitCode === null) throw new Error(`The host is not listening:\n${output}`);
    return address;
  }, 60_000);
  if (url === undefined) throw new Error(`The host exited:\n${output}`);

  const get = (route, headers) => send(url + route, { headers });
  const invoke = (id, inputs = {}, { credentials, query = '', ...options } = {}) =>
    send(`${url}/api/services/${encodeURIComponent(id)}/invoke${query}`, { body: { inputs, credentials }, ...options });
  const status = async () => (await get('/api/bundles')).body;
  return {
    url,
    home,
    extensions,
    pid: child.pid,
    stop,
    configure,
    get,
    invoke,
    post: (route, body = {}, headers) => send(url + route, { body, headers }),
    log: () => output,
    /** Makes `change` one step for the host, however slowly this process runs. Pauses are tested on a simulated clock. */
    inOneStep(change) {
      child.kill('SIGSTOP');
      try {
        change();
      } finally {
        child.kill('SIGCONT');
      }
    },
    drop: (name, content) => putInPlace(path.join(extensions, name), content),
    remove: (name) => fs.rmSync(path.join(extensions, name), { recursive: true }),
    bundle: async (name) => (await status()).bundles.find((bundle) => bundle.name === name),
    problems: async () => (await status()).problems,
    serviceIds: async (query = '', headers) =>
      (await get(`/api/services${query}`, headers)).body.services.map(({ id }) => id),
    /** The outputs of a call that must succeed. */
    async outputs(id, inputs, options) {
      const answer = await invoke(id, inputs, options);
      if (answer.status !== 200) throw new Error(`${id} answered ${answer.status}: ${answer.text}`);
      return answer.body.outputs;
    },
  };
}
