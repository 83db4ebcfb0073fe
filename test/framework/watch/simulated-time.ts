import fs from 'node:fs';
import path from 'node:path';
import { jest } from '@jest/globals';
import { Scanner } from '../../../host/framework/watch/scanner.js';
import { afterTest } from '../../support/cleanup.js';
import { tempFolder, writeFiles } from '../../support/folders.js';

const policy = { maxBundleBytes: 10_000, maxBundleFiles: 20, trustedKeys: [], allowUnsignedFiles: false };

/**
 * A scanner of a real folder, whose clock and events are the test's, so that a busy machine changes nothing.
 * `history` has a line for each inventory that differs in its bundles, their files, or the loose files. What is
 * leaving has a minus sign. A bundle that is being written stays as it last was, as it does in a host.
 */
export async function scanning(files) {
  const root = tempFolder(files);
  const began = Date.now();
  let now = 0;
  const clocks = [
    jest.spyOn(performance, 'now').mockImplementation(() => now),
    jest.spyOn(Date, 'now').mockImplementation(() => began + now),
  ];
  afterTest(() => clocks.forEach((clock) => clock.mockRestore()));

  const due = new Map();
  const lookAgain = (file, afterMs) => due.set(file, Math.min(due.get(file) ?? Infinity, now + Math.max(10, afterMs)));
  const scanner = new Scanner({ roots: [root], lookAgain, awaited: () => [...due.keys()] });
  const history = [];
  let whole = [];
  const short = ({ location }) => path.relative(root, location);
  const scan = async (paths, manner) => {
    await scanner.scan(paths, { policy, ...manner });
    const { bundles, files, incomplete, leaving } = scanner.inventory();
    whole = [...bundles, ...whole.filter(({ location }) => incomplete.includes(location))];
    const show = (each) =>
      (leaving.includes(each.location) ? '-' : '') +
      short(each) +
      (each.form === 'folder' ? `(${each.files.size})` : '');
    const line = [...whole.sort((a, b) => (a.location < b.location ? -1 : 1)), ...files].map(show).join(' ');
    const unmarked = (text) => text?.replace(/(^| )-/g, '$1');
    if (unmarked(line) !== unmarked(history.at(-1))) history.push(line);
  };
  const notify = (name) => {
    scanner.downloads.note(path.join(root, name));
    const subject = scanner.subjectOf(path.join(root, name));
    if (subject !== undefined) lookAgain(subject, 0);
  };
  await scan([root], { atOnce: true });

  return {
    root,
    history,
    notify,
    inventory: () => scanner.inventory(),
    routine: () => scan([root], { isRoutine: true }),
    write(more) {
      writeFiles(root, more);
      Object.keys(more).forEach(notify);
    },
    remove(...names) {
      for (const name of names) fs.rmSync(path.join(root, name), { recursive: true });
      names.forEach(notify);
    },
    move(from, to) {
      fs.renameSync(path.join(root, from), path.join(root, to));
      [from, to].forEach(notify);
    },
    async pass(ms) {
      for (const end = now + ms; now < end;) {
        now += 10;
        const paths = [...due].filter(([, at]) => at <= now).map(([file]) => file);
        for (const file of paths) due.delete(file);
        if (paths.length > 0) await scan(new Set(paths.flatMap((file) => scanner.subjectOf(file) ?? [])));
      }
    },
  };
}
