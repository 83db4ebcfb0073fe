import { bundleKey, fileKey } from '../reporting/problems.js';
import type { Doubt } from './history/history.js';
import type { Rules } from './live/rules.js';
import type { Table } from './live/table.js';

/** What does not work while the host starts, or may not run unreviewed. The history may have a better version of it. */
export function* doubtsAtStart(table: Table, rules: Rules, hasFailed: (bundle: string) => boolean): Generator<Doubt> {
  const { files, inventory, selection } = table;
  const { ifChanged, displaced } = rules.doubted();
  const refusers = new Set(files.refused().map(({ reading }) => reading?.reader?.instance.bundle));
  for (const location of [...inventory.refused.map((each) => each.location), ...inventory.incomplete])
    yield { kind: 'bundle', location };
  for (const { name, location, shipped, error, generation } of selection.candidates.values()) {
    if (shipped) continue;
    if (error !== undefined || table.objectionTo({ kind: 'bundle', name })) yield { kind: 'bundle', location };
    else if (hasFailed(name) || refusers.has(name) || ifChanged.has(bundleKey(name)))
      yield { kind: 'bundle', location, content: generation?.source };
  }
  for (const location of files.locations()) {
    const content = files.live(location);
    if (displaced.has(location) || table.objectionTo({ kind: 'file', name: location }))
      yield { kind: 'file', location };
    else if (ifChanged.has(fileKey(location))) yield { kind: 'file', location, content };
  }
}
