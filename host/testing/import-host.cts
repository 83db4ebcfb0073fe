// Loaded by Node's own loader, so that this import, and the whole host, stays outside a test runner's sandbox.
export = (): Promise<typeof import('../index.js', { with: { 'resolution-mode': 'import' } })> => import('../index.js');
