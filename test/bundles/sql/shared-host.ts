import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterTest } from '../../support/cleanup.js';
import { startHost } from '../../support/host.js';
import { eventually } from '../../support/wait.js';

/** Far from UTC, and with summer time. */
export const ZONE = 'America/St_Johns';

/** The id of the last service in a file, if it has any. */
function lastIdIn(name, text) {
  if (name.endsWith('.xml')) return /<id>(.*?)</.exec(text)[1];
  const query = [...text.matchAll(/^-- name: (\w+)/gm)].at(-1)?.[1];
  return query && `${name.split('.')[0]}_${query}`;
}

/** One host for all the tests of a group. The function that it gives stands for `startHost({ files, config })`. */
export function shareHost() {
  let host, home, shipped;
  const undos = [];
  beforeAll(async () => {
    home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'plugbay-test-')));
    host = await startHost({ home, env: { TZ: ZONE }, atEnd: (undo) => undos.push(undo) });
    shipped = await host.serviceIds();
  });
  afterAll(async () => {
    for (const undo of undos) await undo();
    if (home) fs.rmSync(home, { recursive: true, force: true });
  });

  let changes = 0;
  /** Resolves when the configuration is in force, and each file is live or has a problem. */
  async function change(files, config) {
    const mark = `mark-${++changes}`;
    const before = new Set(fs.readdirSync(host.extensions));
    const reloads = () => host.log().split('The configuration was reloaded').length;
    const earlier = reloads();
    host.inOneStep(() => {
      for (const name of before) host.remove(name);
      for (const [name, text] of Object.entries(files)) host.drop(name, text);
      host.configure({ values: { mark }, ...config });
    });
    await eventually(async () => {
      expect(reloads()).toBeGreaterThan(earlier);
      const problems = JSON.stringify((await host.get('/api/bundles')).body.problems);
      for (const [name, text] of Object.entries(files)) {
        const id = lastIdIn(name, text);
        if (id && !problems.includes(name))
          expect([id, (await host.get(`/api/services/${id}`)).status]).toEqual([id, 200]);
      }
      if (before.size > 0) expect([await host.serviceIds(), problems]).toEqual([shipped, '[]']);
    });
  }

  return async ({ files, config }) => {
    // A host that has had `auth` keeps it.
    if (config.auth) return startHost({ files, config });
    afterTest(() => change({}, {}));
    await change(files, config);
    return host;
  };
}
