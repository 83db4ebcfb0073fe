import path from 'node:path';
import { nameOfFile } from '../../config/teams.js';
import type { Subject } from '../../reporting/problems.js';
import type { Framework } from '../../framework/index.js';
import { didYouMean } from '../../reporting/suggest.js';

/** What to try in place of a name that nothing has. People often leave out the end of a file's name. */
export function remedyForUnknown(wanted: string, framework: Framework, sees: (subject: Subject) => boolean): string {
  const bundles = framework.bundles().filter(({ name }) => sees({ kind: 'bundle', name }));
  const files = framework.inventory.files.filter(
    ({ location }) => framework.files.live(location) && sees({ kind: 'file', name: location }),
  );
  const names = [...bundles.map(({ name }) => name), ...files.map((file) => path.relative(file.root, file.path))];
  const alike = names.find((name) => name !== wanted && nameOfFile(name) === nameOfFile(wanted));
  return (
    (alike === undefined ? didYouMean(wanted, names) : ` Did you mean "${alike}"?`) ||
    ' "plugbay bundles" lists the bundles. A loose file goes by its whole name, such as "sales.xml".'
  );
}
