import { createHash } from 'node:crypto';
import { withDeadline } from '../../async/deadline.js';
import type { Store } from './store.js';

/** How long a call waits for a store that has not yet been found to be away. */
const PATIENCE_MS = 2000;

/** Counts calls across replicas. Each call that passes has a numbered row, so a limit of N looks at one row, N back. */
export class Turns {
  constructor(private readonly store: Store) {
    store.addChore(() => store.deleteAll('plugbay_turns', 'id, number', 'expires <= $now'));
  }

  /** Gives 0 if the call may pass, else the milliseconds until one may, and nothing if the store cannot tell. */
  async take(key: readonly unknown[], calls: number, perMs: number): Promise<number | undefined> {
    if (![calls, perMs].every((number) => Number.isSafeInteger(number) && number > 0))
      throw new TypeError('takeTurn() takes two whole numbers, each 1 or more.');
    const id = createHash('sha256').update(JSON.stringify(key)).digest('hex').slice(0, 32);
    const take = `WITH last AS (SELECT coalesce(max(number), 0) AS taken FROM plugbay_turns WHERE id = '${id}'),
      recent AS (SELECT at FROM plugbay_turns WHERE id = '${id}' AND number = (SELECT taken FROM last) + 1 - ${calls} AND at > $now - ${perMs}),
      added AS (INSERT INTO plugbay_turns SELECT '${id}', taken + 1, $now, $now + ${perMs} FROM last WHERE NOT EXISTS (SELECT FROM recent))
      SELECT at + ${perMs} - $now AS wait FROM recent`;
    try {
      const [row] = await withDeadline(this.store.inTurn(parseInt(id.slice(0, 12), 16), [take]), PATIENCE_MS, () => '');
      return Number(row?.wait ?? 0);
    } catch {
      return undefined;
    }
  }
}
