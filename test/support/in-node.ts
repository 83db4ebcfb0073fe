import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { compileInternals } from '../../scripts/internals.js';

const internals = compileInternals(`loader-${process.env.JEST_WORKER_ID}`, [
  'sdk/index.ts',
  'host/framework/runtime/private-tsyringe.ts',
  ...['watch/scan-once', 'compile/compiler', 'runtime/evaluate', 'manifest/read-manifest', 'runtime/stack-traces'].map(
    (name) => `host/framework/${name}.ts`,
  ),
]);

const PRELUDE = `
  import { createRequire } from 'node:module';
  import { setTimeout as sleep } from 'node:timers/promises';
  import * as sdk from '${internals}';
  import { bundleOf, Compiler, evaluateBundle, loadPrivateTsyringe, readManifest, scanOnce, stackOf } from '${internals}';
  const compiler = new Compiler({ cacheFolder: 'cache' });
  const reported = [];
  async function load(target, imports = {}, more = {}) {
    const { sources: [source], errors } = await scanOnce(target);
    if (errors.length > 0) throw errors[0];
    const manifest = readManifest(source, { extensionKeys: [], singleFileInterface: 'IServiceTransport' });
    const compiled = structuredClone(await compiler.compile({ ...source, ...more }, manifest));
    const evaluate = () => evaluateBundle(compiled, { imports: new Map(Object.entries(imports)), onError: (error) => reported.push(error.message) });
    const code = evaluate();
    const make = (injected = {}, from = code) => from.construct(manifest.components[0], new Map(Object.entries(injected)));
    return { code, evaluate, make };
  }
  const failure = async (work) => { try { await work(); return 'no error'; } catch (error) { return error.message; } };
`;

/** Runs `body` with the built loader in a process of its own, since jest's sandbox changes globals and modules. */
export async function inNode(cwd, body) {
  const script = `${PRELUDE}\nconst result = await (async () => { ${body} })(); await compiler.close(); console.log(JSON.stringify(result));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', '--input-type=module', '-e', script], {
    cwd,
  });
  return JSON.parse(stdout);
}
