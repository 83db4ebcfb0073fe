import { spawnSync } from 'node:child_process';
import { describeWith } from './programs.js';

/** Whether bubblewrap is installed, and may make its namespaces here. */
export const hasSandbox =
  spawnSync('bwrap', [
    '--unshare-all',
    '--unshare-user',
    '--disable-userns',
    '--ro-bind',
    '/',
    '/',
    '--proc',
    '/proc',
    'true',
  ]).status === 0;

/** `describe` for tests that need the sandbox. Without it they are skipped aloud, and in CI they fail. */
export const describeSandbox = (title, tests) =>
  describeWith('A bubblewrap that may make user namespaces', hasSandbox, title, tests);

/** For `startHost`: the user who runs the tests and, if that is root, an ordinary one too. */
export const USERS = [
  [process.getuid?.() === 0 ? 'root' : 'an ordinary user', undefined],
  ...(process.getuid?.() === 0 ? [['an ordinary user', 65534]] : []),
];

/**
 * The bundle `probe`, whose service runs the code that `inProbe` gives it. That code sees `fs`, `builtin(name)`,
 * `call`, `tools`, the component's `context` and its fields as `self`.
 */
export const probeBundle = ({
  name = 'probe',
  top = '',
  activate = '',
  references,
  plugbay,
  files,
  version = '1.0.0',
} = {}) => ({
  'package.json': JSON.stringify({
    name,
    version,
    plugbay: { components: [{ name, module: 'main.ts', provides: ['IServiceTransport'], references }], ...plugbay },
  }),
  'main.ts': `import fs from 'node:fs'; import { defineService } from 'plugbay/sdk'; ${top}
    const AsyncFunction = (async () => {}).constructor as any;
    const Service = defineService({ id: '${name}', inputs: { code: 'string' }, outputs: { json: 'string' },
      async run({ code }, call, tools) {
        const scope = { fs, builtin: (process as any).getBuiltinModule, call, tools, context: (this as any).context, self: this };
        return { json: JSON.stringify((await new AsyncFunction(...Object.keys(scope), code)(...Object.values(scope))) ?? null) };
      } });
    export default class extends Service { async activate(context: any) { Object.assign(this, { context }); ${activate} } }`,
  ...files,
});

export const inProbe = async (host, code, options, name = 'probe') =>
  JSON.parse((await host.outputs(name, { code }, options)).json);
