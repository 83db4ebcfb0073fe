// Loaded by Node's own loader, so that this import, and the whole host, stays outside a test runner's sandbox.
export = (): Promise<unknown> => import('../index.js');
