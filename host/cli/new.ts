import fs from 'node:fs';
import path from 'node:path';
import type { Command } from 'commander';
import { plugbayPackage } from '../reporting/plugbay-package.js';
import { CommandError, EXIT } from './exit.js';
import { scaffoldFiles } from '../authoring/scaffold.js';

/** A name that npm, a manifest, XML and a string in code all take as it is. */
function nameFor(folder: string): string {
  const plain = path.basename(folder).normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const name = plain
    .replace(/[^a-z\d._]+/g, '-')
    .replace(/^[-._]+|[-._]+$/g, '')
    .slice(0, 48);
  // A bundle called "plugbay" could not depend on the package of that name.
  return name === '' || name === 'plugbay' ? 'my-bundle' : name;
}

function create(directory: string, { osgi = false, scope }: { osgi?: boolean; scope?: string }): void {
  if (scope !== undefined && !/^@?[a-z\d][a-z\d._-]*$/.test(scope))
    throw new CommandError('--scope is no npm scope. Use small letters, digits and "._-", such as acme.', EXIT.usage);
  const folder = path.resolve(directory);
  const isFree =
    !fs.existsSync(folder) ||
    (fs.statSync(folder).isDirectory() && fs.readdirSync(folder).every((entry) => entry === '.git'));
  if (!isFree) throw new CommandError(`${directory} is not an empty folder. Give a new one; nothing was changed.`);
  const name = nameFor(folder);
  const bundle = scope === undefined ? name : `@${scope.replace('@', '')}/${name}`;
  try {
    fs.mkdirSync(folder, { recursive: true });
    const toHost = path.relative(fs.realpathSync(folder), plugbayPackage.folder).replaceAll(path.sep, '/');
    for (const [file, text] of scaffoldFiles({
      name,
      bundle,
      osgi,
      hostVersion: plugbayPackage.version,
      hostDependency: `file:${toHost}`,
    })) {
      fs.mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
      fs.writeFileSync(path.join(folder, file), text);
    }
  } catch (error) {
    throw new CommandError(
      `${directory} cannot be written (${(error as NodeJS.ErrnoException).code}). Choose another place.`,
    );
  }
  console.log(`Made the bundle "${bundle}" in ${directory}.

  In a watched folder it runs at once:  plugbay call ${name}.greet name=Ada
  For editor types and its test, there: npm install && npm test
  To hand it to an operator:            plugbay pack ${/\s/.test(directory) ? `"${directory}"` : directory}`);
}

export function register(program: Command): void {
  program
    .command('new <dir>')
    .description('make a working connector, with a setting, a connection, permissions and a test')
    .option('--scope <scope>', 'call it @SCOPE/NAME, for an npm registry')
    .option('--osgi', 'declare its components in MANIFEST.MF and component XML')
    .action(create);
}
