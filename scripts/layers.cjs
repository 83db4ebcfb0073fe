// The layer check. Imports point down this list, and bundles use only the SDK:
// cli, server, authoring, services, config, framework, the leaves (reporting, async, xml), sdk.
const PROJECT = '^(host|sdk|bundles|extensions|scripts|test)/';
const LEAVES = ['reporting', 'async', 'xml'];
/** The folders of `host/` above the leaves, lowest first. */
const LAYERS = ['framework', 'config', 'services', 'authoring', 'server'];

const forbid = (name, from, to) => ({ name, severity: 'error', from: { path: from }, to });
const inHost = (folders) => `^host/(${folders.join('|')})/`;
const onlyInto = (folders) => ({ path: PROJECT, pathNot: [inHost(folders), '^sdk/'] });

module.exports = {
  forbidden: [
    forbid('sdk-stands-alone', '^sdk/', { pathNot: '^sdk/', dependencyTypesNot: ['core'] }),
    forbid('the-client-stands-alone', '^host/client/', { pathNot: '^host/client/' }),
    forbid('leaves-know-only-the-sdk', inHost(LEAVES), onlyInto(LEAVES)),
    ...LAYERS.map((layer, index) =>
      forbid(
        `${layer}-imports-only-lower-layers`,
        inHost([layer]),
        onlyInto([...LEAVES, ...LAYERS.slice(0, index + 1)]),
      ),
    ),
    forbid('the-framework-has-one-face', '^host/(?!framework/)', { path: '^host/framework/(?!index\\.ts$)' }),
    forbid('console-imports-only-types-from-the-host', '^host/console/', {
      path: PROJECT,
      pathNot: ['^host/console/', '^host/reporting/secret-names\\.ts$'],
      dependencyTypesNot: ['type-only'],
    }),
    forbid('host-imports-no-bundle', '^host/', { path: '^(bundles|extensions|scripts|test)/' }),
    forbid('bundles-use-only-the-public-sdk', '^((?:bundles|extensions)/[^/]+)', {
      path: PROJECT,
      // The other is the export `plugbay-json-bindings`, which a bundle imports through its manifest.
      pathNot: '^($1/|sdk/index\\.ts$|bundles/imports/json-bindings\\.ts$)',
    }),
    forbid('no-circles-of-files', PROJECT, { circular: true }),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};
