// CommonJS, so that jest can load it with no flag and no transform.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import vm from 'node:vm';
import type { createHost as CreateHost, Host, HostOptions } from '../index.js' with { 'resolution-mode': 'import' };

/** How to set up a host for a test. */
export interface TestHostOptions {
  /** Bundle folders, archives or one-file services, or folders of them. Default: the working directory. */
  readonly bundles?: string | readonly string[];
  /** Stand-ins for references. Each outranks real services of its interface, the host's own included. */
  readonly provide?: HostOptions['provide'];
  /** Settings, as in `plugbay.yaml`. */
  readonly config?: object;
  /** A bundle that lists `permissions` runs in the sandbox with just those, unless this is false. */
  readonly confine?: boolean;
  /** Resolve even if a bundle has failed or is waiting, to test just that. */
  readonly allowBroken?: boolean;
}

/** The real host, with the shipped bundles, in the test's own process. Close it when the test ends. */
export interface TestHost extends Host {
  /** The log so far, as JSON lines. */
  log(): string;
}

const STAND_IN_RANKING = 1_000_000;

/** Jest replaces `process` and the module loader, which esbuild, got and the unloading of bundles all rely on. */
function loadHost(): Promise<{ createHost: typeof CreateHost }> {
  const realProcess = vm.runInThisContext('process') as NodeJS.Process;
  const realRequire = realProcess.getBuiltinModule('node:module').createRequire(__filename);
  return (realRequire('./import-host.cjs') as typeof loadHost)();
}

/** A copy made of the test's own `Object` and `Array`, as strict matchers require. */
const own = <T,>(value: T): T => JSON.parse(JSON.stringify(value)) as T;

function problemsIn(host: Host): string[] {
  const { bundles, problems } = host.status();
  const lines = bundles.flatMap(({ name, state, error, reason, components }) => {
    if (state === 'disabled') return [];
    const waiting = components.filter((component) => component.state === 'waiting');
    const causes = [error, reason, ...waiting.map((component) => component.reason)];
    return [...new Set(causes)].flatMap((cause) => (cause === undefined ? [] : [`${name}: ${cause}`]));
  });
  return [...lines, ...problems.map(({ message }) => message)];
}

/** Starts a host around the bundles under test. It rejects, with every cause, unless all of them run. */
export async function startTestHost(options: TestHostOptions = {}): Promise<TestHost> {
  const extensions = [options.bundles ?? '.'].flat().map((each) => path.resolve(each));
  const missing = extensions.find((each) => !fs.existsSync(each));
  if (missing !== undefined)
    throw new Error(`${missing} does not exist. Give "bundles" as paths from ${process.cwd()}.`);
  const { createHost } = await loadHost();
  const data = fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-testing-'));
  const removeData = (): void => fs.rmSync(data, { recursive: true, force: true });
  const provide = options.provide?.map((each) => ({
    ...each,
    properties: { 'service.ranking': STAND_IN_RANKING, ...each.properties },
  }));
  let log = '';
  const host = await createHost({
    extensions,
    data,
    provide,
    config: options.config ?? {},
    log: (lines) => (log += lines),
    ...{ grantsAsked: options.confine ?? true },
  }).catch((error: unknown) => {
    removeData();
    throw error;
  });
  const close = (): Promise<void> => host.close().finally(removeData);

  await host.refresh();
  const problems = options.allowBroken ? [] : problemsIn(host);
  if (problems.length > 0) {
    if (host.status().bundles.some(({ confined, state }) => confined && state === 'failed'))
      problems.push(
        'A bundle that lists "permissions" is tested in the sandbox. Where there is none, give confine: false.',
      );
    await close();
    throw new Error(
      `Not everything under test runs. Mend it, or add stand-ins with "provide".\n${problems.join('\n')}`,
    );
  }
  return {
    ...host,
    invoke: async (...args) => own(await host.invoke(...args)),
    list: async (query) => own(await host.list(query)),
    status: () => own(host.status()),
    log: () => log,
    close,
  };
}
