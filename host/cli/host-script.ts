// Half of a start would go into finding and compiling the host's own code. So that code is one script, and V8's
// bytecode for it is kept: by the build for the Node that ran it, and in the data folder for any other.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import v8 from 'node:v8';
import vm from 'node:vm';
import { importFile } from '../async/import-file.js';
import { plugbayPackage } from '../reporting/plugbay-package.js';
import type * as HostParts from './host-parts.js';

const SCRIPT = path.join(plugbayPackage.folder, 'dist/host/script.js');
const BUILT_BYTECODE = path.join(plugbayPackage.folder, 'dist/host/script.bytecode');
const CHECKSUM_BYTES = 32;

type Parts = typeof HostParts;
type Wrapper = (module: { exports?: Parts }, require: (name: string) => unknown, url: string) => void;

/** V8 checks only the length of the source, and would crash on bytecode that is damaged. */
const checksumOf = (origin: string, bytecode: Buffer): Buffer =>
  createHash('sha256').update(origin).update(bytecode).digest();

function bytecodeIn(file: string, origin: string): Buffer | undefined {
  try {
    const content = fs.readFileSync(file);
    const bytecode = content.subarray(CHECKSUM_BYTES);
    return checksumOf(origin, bytecode).equals(content.subarray(0, CHECKSUM_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

/** A script cannot `import()`, and `require` cannot load a module that uses `await` outside a function. */
async function requireForScript(): Promise<(name: string) => unknown> {
  const require = createRequire(SCRIPT);
  const given = new Map<string, unknown>([
    ['plugbay:import-file', { importFile }],
    ['libxml2-wasm', await import('libxml2-wasm')],
    ['libxml2-wasm/lib/libxml2.mjs', await import('libxml2-wasm/lib/libxml2.mjs')],
  ]);
  return (name) => given.get(name) ?? (require(name) as unknown);
}

/** Call `keepBytecode` when the host has stopped, since V8 compiles a function only when it first runs. It never rejects. */
export async function loadHost(dataFolder: string): Promise<Parts & { keepBytecode: () => Promise<void> }> {
  // Node maps coverage back to the sources only for modules.
  if (process.env.NODE_V8_COVERAGE) return { ...(await import('./host-parts.js')), keepBytecode: async () => {} };
  const source = fs.readFileSync(SCRIPT);
  const engine = v8.cachedDataVersionTag();
  const origin = `${engine} ${createHash('sha256').update(source).digest('hex')}`;
  const own = path.resolve(dataFolder, 'cache/bytecode');
  const cachedData = bytecodeIn(BUILT_BYTECODE, origin) ?? bytecodeIn(own, origin);
  const script = new vm.Script(source.toString(), { filename: SCRIPT, cachedData });
  const module: Parameters<Wrapper>[0] = {};
  (script.runInThisContext() as Wrapper)(module, await requireForScript(), pathToFileURL(SCRIPT).href);
  const parts = module.exports as Parts;
  const unkept = script.cachedDataRejected === false ? undefined : script;

  async function keepBytecode(): Promise<void> {
    if (!unkept) return;
    // Bytecode holds for the flags that it was made with, and the host has turned these off since.
    v8.setFlagsFromString('--compilation-cache --wasm-tier-up --allocation-site-pretenuring');
    if (v8.cachedDataVersionTag() !== engine) return;
    const bytecode = unkept.createCachedData();
    await parts.writeAtomically(own, [checksumOf(origin, bytecode), bytecode], { mode: 0o600 }).catch(() => {});
  }
  return { ...parts, keepBytecode };
}
