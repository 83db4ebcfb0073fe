// `emitDecoratorMetadata` takes a type checker, which the host does not have. So `pack` has the author's own TypeScript
// compile the files that need it.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type TypeScript from 'typescript';
import { refuse, statOf, toPosix, wantsMetadata, type BundleSource } from '../framework/index.js';

function typeScriptOf({ path: folder, location }: BundleSource): typeof TypeScript {
  try {
    return createRequire(path.join(folder, 'package.json'))('typescript') as typeof TypeScript;
  } catch {
    return refuse(
      { file: `${location}/tsconfig.json` },
      'emitDecoratorMetadata needs TypeScript. Run "npm install --save-dev typescript" in the bundle, or turn that option off.',
    );
  }
}

/** The bundle with each file that has such metadata compiled, under its own name and with a map to its lines. */
export function withDecoratorMetadata(source: BundleSource): BundleSource {
  const onDisk = (file: string): string => path.join(source.path, file);
  const read = (file: string): Uint8Array | undefined =>
    statOf(onDisk(file))?.isFile() ? fs.readFileSync(onDisk(file)) : undefined;
  if (!wantsMetadata(source, read)) return source;
  const ts = typeScriptOf(source);
  const fail = ({ messageText }: TypeScript.Diagnostic): never =>
    refuse({ file: `${source.location}/tsconfig.json` }, ts.flattenDiagnosticMessageText(messageText, ' '));
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: fail };
  const { options = {}, fileNames = [] } = ts.getParsedCommandLineOfConfigFile(onDisk('tsconfig.json'), {}, host) ?? {};
  const names = [...source.files.keys()].filter((name) => /(?<!\.d)\.[cm]?tsx?$/.test(name));
  const { strict, strictNullChecks, baseUrl, paths, pathsBasePath, jsx, useDefineForClassFields, target } = options;
  const program = ts.createProgram([...names.map(onDisk), ...fileNames], {
    ...{ strict, strictNullChecks, baseUrl, paths, pathsBasePath, jsx },
    // Fields are set as the author's own build would set them.
    useDefineForClassFields: useDefineForClassFields ?? (target ?? ts.ScriptTarget.ES2022) >= ts.ScriptTarget.ES2022,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    inlineSourceMap: true,
    newLine: ts.NewLineKind.LineFeed,
  });
  const files = new Map(source.files);
  for (const name of names) {
    const file = program.getSourceFile(toPosix(onDisk(name)));
    // The host's compiler names the line of a syntax error, which TypeScript would pass over.
    if (!file || program.getSyntacticDiagnostics(file).length > 0) continue;
    program.emit(file, (_, text) => text.includes('__metadata(') && files.set(name, Buffer.from(text)));
  }
  return { ...source, files };
}
