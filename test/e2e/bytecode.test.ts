import fs from 'node:fs';
import path from 'node:path';
import { tempFolder } from '../support/folders.js';
import { startHost } from '../support/host.js';

// With coverage the host runs as modules, which have no bytecode.
const unlessCovering = process.env.NODE_V8_COVERAGE ? test.skip : test;

unlessCovering(
  'a host keeps bytecode of its own only if that of the build does not fit, and never runs it damaged',
  async () => {
    const home = tempFolder();
    const file = path.join(home, 'data/cache/bytecode');
    async function startAndStop(nodeArgs) {
      const host = await startHost({ home, nodeArgs });
      expect((await host.get('/readyz')).status).toBe(200);
      expect(await host.stop()).toBe(0);
      return fs.statSync(file, { throwIfNoEntry: false })?.ino;
    }
    expect(await startAndStop([])).toBeUndefined();

    const otherFlags = ['--max-old-space-size=777'];
    const first = await startAndStop(otherFlags);
    expect(first).toBeDefined();
    expect(await startAndStop(otherFlags)).toBe(first);

    fs.writeFileSync(file, fs.readFileSync(file).fill(7, 5000, 50_000));
    expect(await startAndStop(otherFlags)).not.toBe(first);
  },
);
