// The layer check: cli -> server -> services -> framework -> sdk, and bundles -> sdk.
const forbid = (name, from, to) => ({ name, severity: 'error', from: { path: from }, to });
const PROJECT = '^(host|sdk|bundles|extensions|scripts|test)/';

module.exports = {
  forbidden: [
    forbid('sdk-stands-alone', '^sdk/', { pathNot: '^sdk/' }),
    forbid('framework-knows-only-the-sdk', '^host/framework/', { path: PROJECT, pathNot: '^(host/framework|sdk)/' }),
    forbid('config-is-below-services', '^host/config/', { path: PROJECT, pathNot: '^(host/(config|framework)|sdk)/' }),
    forbid('services-are-below-the-server', '^host/services/', {
      path: PROJECT,
      pathNot: '^(host/(services|config|framework)|sdk)/',
    }),
    forbid('server-is-below-the-cli', '^host/server/', {
      path: PROJECT,
      pathNot: '^(host/(server|services|config|framework)|sdk)/',
    }),
    forbid('console-is-a-client-of-the-api', '^host/console/', { path: PROJECT, pathNot: '^host/console/' }),
    forbid('host-imports-no-bundle', '^host/', { path: '^(bundles|extensions|scripts|test)/' }),
    forbid('bundles-use-only-the-public-sdk', '^((?:bundles|extensions)/[^/]+)', {
      path: PROJECT,
      pathNot: '^($1/|sdk/index\\.ts$)',
    }),
    forbid('no-cycles', PROJECT, { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } }),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
