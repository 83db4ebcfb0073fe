// The program of a bundle's child process.
import { serveBundle } from '../framework/isolation/child-side.js';
import { createCredentialStore, type Aliases } from './provided/credential-store.js';
import { descriptionBuilderFactory } from './provided/builder.js';
import { readResult } from './invocation/results.js';

serveBundle({
  copies: {
    IServiceDescriptionBuilderFactory: () => descriptionBuilderFactory,
    ICredentialStore: (state) => createCredentialStore(() => state() as Aliases),
  },
  results: { IServiceTransport: { run: readResult } },
});
