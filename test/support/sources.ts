import { hashOfFiles } from '../../host/framework/sources/content-hash.js';

/** A bundle in memory. Objects become JSON. */
export function sourceOf(written, more = {}) {
  const bytes = (content) =>
    Buffer.from(typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 2));
  const files = new Map(Object.entries(written).map(([name, content]) => [name, bytes(content)]));
  return {
    location: 'extensions/b',
    path: '/nowhere/b',
    form: 'folder',
    shipped: false,
    hash: hashOfFiles(files),
    files,
    ...more,
  };
}

/** A bundle with one component, whose module is `main.ts`. */
export const bundleWith = (main, { component, plugbay, files } = {}) => ({
  'package.json': JSON.stringify({
    name: 'b',
    version: '1.0.0',
    plugbay: { components: [{ name: 'c', module: 'main.ts', ...component }], ...plugbay },
  }),
  'main.ts': main,
  ...files,
});

/** An installed npm package. */
export const installed = (name, code, json = {}) => ({
  [`node_modules/${name}/package.json`]: JSON.stringify({ name, version: '1.0.0', ...json }),
  [`node_modules/${name}/index.js`]: code,
});
