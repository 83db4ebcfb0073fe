import v8 from 'node:v8';
import { InvalidArgumentError, type Command } from 'commander';

interface ServeOptions {
  readonly extensions?: string[];
  readonly config?: string;
  readonly data?: string;
  readonly host?: string;
  readonly port?: number;
}

function toPort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('Give a number from 0 to 65535; 0 picks a free port.');
}

const FIRST_RUN = `
Nothing is installed yet. To make a first service, save this as FOLDER/add.service.ts:

  import { defineService } from 'plugbay/sdk';
  export default defineService({
    id: 'add', inputs: { a: 'number', b: 'number' }, outputs: { sum: 'number' },
    run: ({ a, b }) => ({ sum: a + b }),
  });

Then call it: npx plugbay call add a=2 b=3 --url URL
For a whole bundle: npx plugbay new FOLDER/my-bundle
`;

async function serve(options: ServeOptions): Promise<void> {
  const { loadHost } = await import('./host-script.js');
  const { RunningHost, logFault, keepBytecode } = await loadHost(options.data ?? 'data');
  const host = new RunningHost({
    ...options,
    onStrayError: (error, log) => logFault(log, 'Uncaught error, from no known bundle', error),
  });
  process.on('exit', () => host.log.flush());
  // A log that nobody reads any more must not stop the host.
  process.stderr.on('error', () => {});
  const url = await host.listen(options);

  let stopping = false;
  const stop = (signal: NodeJS.Signals): void => {
    // Under npm, one Ctrl-C arrives twice. Only a signal that comes later means that the user will not wait.
    if (stopping) return;
    stopping = true;
    setTimeout(() => process.once('SIGINT', () => process.exit(130)), 500).unref();
    host.log.info(`Stopping on ${signal}, once calls in flight have finished`);
    // Bundles may have left sockets open, which would keep the process alive.
    void host.close().then(async () => {
      await keepBytecode();
      // What bundles have printed gets a moment too, but nobody may be reading.
      process.stderr.write('', () => process.exit(0));
      setTimeout(() => process.exit(0), 500);
    });
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);

  // Most of what a large start makes is kept, so V8 would go on to put each call's like objects among the long-lived
  // ones, where they keep that call's garbage alive. A large host then served a fifth fewer calls.
  v8.setFlagsFromString('--no-allocation-site-pretenuring');
  await host.start();
  host.log.flush();
  if (stopping) return;
  console.log(`Plugbay is listening on ${url}`);
  if (host.layer.framework.isEmpty) {
    console.log(FIRST_RUN.replaceAll('FOLDER', () => options.extensions?.[0] ?? 'extensions').replace('URL', url));
  }
}

export function register(program: Command): void {
  program
    .command('serve')
    .description('run the host')
    .option(
      '--extensions <dir>',
      'a folder to watch; may be repeated (default: ./extensions)',
      (dir, all: string[] = []) => [...all, dir],
    )
    .option('--config <file>', 'the configuration (default: ./plugbay.yaml, if it is there)')
    .option('--data <dir>', 'where the host writes (default: ./data)')
    .option('--host <host>', 'the address to listen on (default: 127.0.0.1)')
    .option('--port <n>', 'the port; 0 picks a free one (default: 8080)', toPort)
    .action(serve);
}
