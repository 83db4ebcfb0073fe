// The program of a bundle's child process.
import { WorkerPool, type WorkerLimits } from '../async/worker-pool.js';
import { serveBundle } from '../framework/index.js';
import type { StoredLogins } from '../config/logins.js';
import { createCredentialStore } from './provided/credential-store.js';
import { descriptionBuilderFactory } from './provided/builder.js';
import { runIsolated } from './invocation/isolated-run.js';
import { watchedManager } from './invocation/own-work.js';

serveBundle({
  copies: {
    IServiceDescriptionBuilderFactory: () => descriptionBuilderFactory,
    IWorkerPool: ({ state }) => new WorkerPool(() => state() as WorkerLimits),
    ICredentialStore: ({ state, changed, log, ask }) =>
      createCredentialStore(
        () => state() as StoredLogins,
        changed,
        log,
        (url) => ask('checkAddress', url),
      ),
  },
  callers: { IServiceTransport: { run: runIsolated } },
  wrappers: { IServiceManager: watchedManager },
});
