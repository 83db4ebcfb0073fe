import { execSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { zipSync } from 'fflate';
import { description, oneComponentBundle, TYPES } from './job.js';
import { folderOf, launch } from './processes.js';

const inProject = (file) => fileURLToPath(new URL(`../../../${file}`, import.meta.url));
const PEERS = path.join(os.homedir(), '.cache', 'plugbay-bench-peers');
const VERSIONS = { 'node-red': '4', '@ivotoby/openapi-mcp-server': '1.16', '@octokit/openapi': '24' };
export const peerFile = (name) => path.join(PEERS, 'node_modules', name);
const WORDS = ['Orders', 'Invoices', 'Città', 'Staff', 'Parcels', 'Rates', 'Claims'];

export const zipOf = (files) =>
  zipSync(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)])));

/** Installs the peers that are missing, apart from the project's own packages, and gives their versions. */
export function installPeers(names) {
  const missing = names.filter((name) => !fs.existsSync(peerFile(name)));
  if (missing.length > 0) {
    fs.mkdirSync(PEERS, { recursive: true });
    if (!fs.existsSync(`${PEERS}/package.json`)) fs.writeFileSync(`${PEERS}/package.json`, '{ "private": true }');
    const wanted = missing.map((name) => `${name}@${VERSIONS[name]}`).join(' ');
    execSync(`npm install --ignore-scripts --no-audit --no-fund --loglevel=error ${wanted}`, {
      cwd: PEERS,
      stdio: ['ignore', 2, 2],
    });
  }
  return names.map((name) => `${name} ${JSON.parse(fs.readFileSync(peerFile(`${name}/package.json`))).version}`);
}

/** A host's folder with the job, `bundles` one-component bundles (`b0` a zip, the rest folders), and loose descriptions. */
export function plugbayHome(upstream, { bundles = 1, descriptions = 0, cached = false } = {}) {
  const files = { 'extensions/b0.zip': zipOf(oneComponentBundle('b0', 'nothing')) };
  for (const type of TYPES) files[`extensions/${type}.xml`] = description({ id: type, type, upstream });
  if (cached) {
    files['extensions/cached.xml'] = description({ id: 'cached', type: 'json', upstream });
    files['plugbay.yaml'] = 'services: { cached: { policies: { cache: { ttlMs: 60000 } } } }';
  }
  for (let index = 1; index < bundles; index++) {
    for (const [name, text] of Object.entries(oneComponentBundle(`b${index}`, 'nothing')))
      files[`extensions/bundles/b${index}/${name}`] = text;
  }
  for (let index = 0; index < descriptions; index++) {
    const name = `${WORDS[index % WORDS.length]} ${index}`;
    files[`extensions/services/${index % 100}/s${index}.xml`] = description({
      id: `s${index}`,
      name,
      type: TYPES[index % 2],
      upstream,
    });
  }
  return folderOf(files);
}

export const startPlugbay = (home, nodeArgs = []) =>
  launch((port) => [...nodeArgs, inProject('dist/host/cli/main.js'), 'serve', '--port', port], home);

/** The release with whose warm start that of a large host is compared. */
export const RELEASE = 'b8650c2';

/** Builds the release from this repository's history the first time, beside the peers. */
export function startRelease(home) {
  const folder = path.join(path.dirname(PEERS), `plugbay-bench-${RELEASE}`);
  if (!fs.existsSync(path.join(folder, 'built'))) {
    fs.mkdirSync(folder, { recursive: true });
    const archive = execSync(`git archive ${RELEASE}`, { cwd: inProject(''), maxBuffer: Infinity });
    execSync('tar -x && node scripts/set-up.js && touch built', { cwd: folder, input: archive, stdio: ['pipe', 2, 2] });
  }
  return launch((port) => [path.join(folder, 'dist/host/cli/main.js'), 'serve', '--port', port], home);
}

export const startHandWritten = (upstream) =>
  launch((port) => [inProject('scripts/bench/parts/hand-written.js'), port, upstream], folderOf({}));

export function startMcpPeer(document, apiUrl) {
  // Node looks for a program's packages beside the program.
  const program = path.join(PEERS, 'mcp-peer.mjs');
  fs.copyFileSync(inProject('scripts/bench/parts/mcp-peer.js'), program);
  return launch((port) => [program, port, document, apiUrl], folderOf({}));
}

function flow(type, upstream) {
  const shape = `const { status, total, row } = msg.payload.answer;
    msg.payload = { outputs: { status, total, rows: row.map(({ id, name, city, price }) => ({ id, name, city, price })) } };
    msg.headers = {};
    return msg;`;
  const prepare =
    'msg.payload = { q: msg.payload.inputs.query }; if (msg.xml) msg.options = { explicitArray: false }; return msg;';
  const nodes = [
    { type: 'http in', method: 'post', url: `/api/services/${type}/invoke` },
    { type: 'function', outputs: 1, func: prepare.replace('msg.xml', String(type === 'xml')) },
    { type: 'http request', method: 'GET', ret: 'txt', paytoqs: 'query', persist: true, url: `${upstream}/${type}` },
    { type, property: 'payload' },
    { type: 'function', outputs: 1, func: shape },
    { type: 'http response' },
  ];
  return nodes.map((node, index) => ({
    ...node,
    id: `${type}${index}`,
    z: 'tab',
    wires: index < nodes.length - 1 ? [[`${type}${index + 1}`]] : [],
  }));
}

export function nodeRedHome(upstream) {
  const ready = [
    { id: 'ready', z: 'tab', type: 'http in', method: 'get', url: '/readyz', wires: [['answer']] },
    { id: 'answer', z: 'tab', type: 'http response', wires: [] },
  ];
  return folderOf({
    'flows.json': JSON.stringify([
      { id: 'tab', type: 'tab' },
      ...TYPES.flatMap((type) => flow(type, upstream)),
      ...ready,
    ]),
    'settings.js':
      "module.exports = { uiHost: '127.0.0.1', flowFile: 'flows.json', credentialSecret: false, telemetry: { enabled: false } };",
  });
}

export const startNodeRed = (home) =>
  launch(
    (port) => [
      peerFile('node-red/red.js'),
      '--no-telemetry',
      '--userDir',
      home,
      '--settings',
      path.join(home, 'settings.js'),
      '--port',
      port,
    ],
    home,
  );
