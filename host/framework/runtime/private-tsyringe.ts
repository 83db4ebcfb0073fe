import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import vm from 'node:vm';
import type * as Tsyringe from 'tsyringe';
import { memo } from '../../async/memo.js';

/** A copy of tsyringe with its own root container. tsyringe never forgets a class, so each generation gets one. */
export interface PrivateTsyringe {
  readonly exports: typeof Tsyringe;
  /** What `@injectable` records: each class's constructor parameters. */
  readonly typeInfo: Map<unknown, unknown[]>;
}

type Factory = (module: { exports: unknown }, exports: unknown, require: (specifier: string) => unknown) => void;

const hostRequire = createRequire(import.meta.url);
// Compiled once and run for each copy: the state is in what a run makes, not in the code.
const factories = new Map<string, { file: string; run: Factory }>();

export function loadReflectMetadata(): unknown {
  return hostRequire('reflect-metadata');
}

function factoryOf(request: string): { file: string; run: Factory } {
  return memo(factories, request, () => {
    const file = hostRequire.resolve(request);
    const code = fs.readFileSync(file, 'utf8');
    return { file, run: vm.compileFunction(code, ['module', 'exports', 'require'], { filename: file }) as Factory };
  });
}

export function loadPrivateTsyringe(): PrivateTsyringe {
  loadReflectMetadata();
  const main = factoryOf('tsyringe').file;
  const requireBeside = createRequire(main);
  const modules = new Map<string, { exports: unknown }>();
  const load = (request: string): unknown => {
    const { file, run } = factoryOf(request);
    let module = modules.get(file);
    if (module === undefined) {
      modules.set(file, (module = { exports: {} }));
      run(module, module.exports, (specifier) =>
        specifier.startsWith('.') ? load(path.join(path.dirname(file), specifier)) : requireBeside(specifier),
      );
    }
    return module.exports;
  };
  const exports = load(main) as typeof Tsyringe;
  const { typeInfo } = load(path.join(path.dirname(main), 'dependency-container')) as PrivateTsyringe;
  return { exports, typeInfo };
}
