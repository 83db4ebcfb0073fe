// npm run coverage [-- PATHS]: runs tests as `npm test` does, and reports which lines ran, in text and in coverage/.
// It reads V8's own counts, so it also sees the hosts that tests start as processes. It does not see bundles that a
// host compiles and loads itself.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Report } from 'c8';
import transformer from './jest-transform.cjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const counts = path.resolve('coverage/v8');
const projectUrl = `${pathToFileURL('.').href}/`;
const build = (...flags) => execFileSync(process.execPath, ['scripts/build.js', ...flags], { stdio: 'inherit' });

/** Node records no source map for what runs in jest's sandbox, so the file is compiled again to get one. */
function sandboxMap(url) {
  const file = fileURLToPath(url);
  const { code, map } = transformer.process(fs.readFileSync(file, 'utf8'), file);
  return { data: { ...JSON.parse(map), sources: [url] }, lineLengths: code.split('\n').map((line) => line.length) };
}

/** Node names a map's sources by URL. c8 matches its filters against paths, and would report every line as run. */
const withPaths = ({ data, lineLengths }) => ({
  data: {
    ...data,
    sources: data.sources.map((source) => (source.startsWith('file:') ? fileURLToPath(source) : source)),
  },
  lineLengths,
});

/** Keeps one process's counts for our own code, each script with its source map. */
function keepOurCode(file) {
  const { result, 'source-map-cache': recorded = {} } = JSON.parse(fs.readFileSync(file, 'utf8'));
  const ours = result
    .map((script) => ({ ...script, url: path.isAbsolute(script.url) ? pathToFileURL(script.url).href : script.url }))
    .filter(({ url }) => url.startsWith(projectUrl) && !url.includes('/node_modules/'))
    .filter(({ url }) => url.endsWith('.ts') || recorded[url]);
  const maps = Object.fromEntries(
    ours.map(({ url }) => [url, url.endsWith('.ts') ? sandboxMap(url) : withPaths(recorded[url])]),
  );
  fs.writeFileSync(file, JSON.stringify({ result: ours, 'source-map-cache': maps }));
}

fs.rmSync('coverage', { recursive: true, force: true });
fs.mkdirSync(counts, { recursive: true });
build('--source-maps');
try {
  const jest = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', 'node_modules/jest/bin/jest.js'];
  const env = { ...process.env, NODE_V8_COVERAGE: counts };
  const { status } = spawnSync(process.execPath, [...jest, ...process.argv.slice(2)], { env, stdio: 'inherit' });
  process.exitCode = status ?? 1;
  for (const name of fs.readdirSync(counts)) keepOurCode(path.join(counts, name));
  await Report({
    tempDirectory: counts,
    reportsDirectory: 'coverage',
    reporter: ['text', 'html'],
    include: ['host/**', 'sdk/**', 'bundles/**'],
    exclude: [],
    extension: ['.ts', '.cts'],
    excludeAfterRemap: true,
    excludeNodeModules: true,
    omitRelative: true,
    mergeAsync: true,
  }).run();
} finally {
  fs.rmSync(counts, { recursive: true });
  build();
}
