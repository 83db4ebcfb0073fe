import fs from 'node:fs';
import semver from 'semver';
import { projectRoot } from './support/folders.js';

const read = (file) => JSON.parse(fs.readFileSync(`${projectRoot}/${file}`, 'utf8'));

test('every package that a user installs runs on every Node version that "engines" allows', () => {
  const allowed = read('package.json').engines.node;
  const installed = Object.entries(read('package-lock.json').packages).filter(
    ([, { dev, engines }]) => !dev && engines?.node,
  );
  expect(installed.length).toBeGreaterThan(20);
  expect(installed.filter(([, { engines }]) => !semver.subset(allowed, engines.node)).map(([name]) => name)).toEqual(
    [],
  );
});
