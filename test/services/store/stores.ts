import { configSchema } from '../../../host/config/schema.js';
import { Store } from '../../../host/services/store/store.js';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder } from '../../support/folders.js';
import { pgbouncer, startPooledPostgres } from '../../support/pgbouncer.js';
import { initdb, startPostgres } from '../../support/postgres.js';
import { describeWith } from '../../support/programs.js';

export const KEY = 'the-first-key-0123456789';
const quiet = { info() {}, warn() {} };

/** A store in `folder`. Its settings can be changed in `store.given`. */
export function storeWith(settings = {}, folder = tempFolder()) {
  const given = configSchema.parse({ store: settings }).store;
  const store = Object.assign(new Store(folder, () => given, quiet), { given });
  afterTest(() => store.close());
  return store;
}

/** Runs `tests` for each kind of store. They get `place()`, which gives a function that opens one new, empty store. */
export function forEachStore(tests) {
  describe('embedded', () =>
    tests({
      async place() {
        const folder = tempFolder();
        return (more) => storeWith(more, folder);
      },
    }));
  for (const [name, program, start] of [
    ['PostgreSQL', initdb, startPostgres],
    ['PgBouncer', initdb && pgbouncer, startPooledPostgres],
  ]) {
    describeWith(name, program, `in ${name}`, () => {
      const kind = {
        isShared: true,
        async place() {
          const url = await kind.server.newDatabase();
          return (more) => storeWith({ url, keys: [KEY], ...more });
        },
      };
      beforeAll(async () => void (kind.server = await start()));
      afterAll(() => kind.server?.stop());
      tests(kind);
    });
  }
}
