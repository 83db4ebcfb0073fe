import path from 'node:path';
import ts from 'typescript';
import { projectRoot } from '../support/folders.js';

test('code that was written against the last release still compiles', () => {
  const { config } = ts.readConfigFile(path.join(projectRoot, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, projectRoot);
  const program = ts.createProgram([path.join(projectRoot, 'test/sdk/released-code.ts')], options);
  const faults = ts
    .getPreEmitDiagnostics(program)
    .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '));
  expect(faults).toEqual([]);
}, 60_000);
