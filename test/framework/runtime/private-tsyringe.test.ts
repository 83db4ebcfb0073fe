// private-tsyringe.ts and construct.ts rely on parts of tsyringe that are not its public API.
import fs from 'node:fs';
import path from 'node:path';
import { projectRoot, tempFolder } from '../../support/folders.js';
import { inNode } from '../../support/in-node.js';

const readJson = (file) => JSON.parse(fs.readFileSync(path.join(projectRoot, file), 'utf8'));

test('tsyringe is pinned to the version that these tests run against', () => {
  expect(readJson('package.json').dependencies.tsyringe).toBe(readJson('node_modules/tsyringe/package.json').version);
});

test('each copy has its own root container and its own typeInfo, which @injectable writes to', async () => {
  const body = `
    const copies = [loadPrivateTsyringe(), loadPrivateTsyringe()];
    class Component {}
    copies[0].exports.injectable()(Component);
    copies[0].exports.container.register('clock', { useValue: 1 });
    return copies.map(({ typeInfo, exports }) => [typeInfo.has(Component), exports.container.isRegistered('clock')]);`;
  expect(await inNode(tempFolder(), body)).toEqual([
    [true, true],
    [false, false],
  ]);
});

test('@inject records descriptors under "injectionTokens", and a container resolves those put in typeInfo', async () => {
  const body = `
    const { exports, typeInfo } = loadPrivateTsyringe();
    class Component { constructor(...args) { this.args = args; } }
    exports.inject('clock', { isOptional: true })(Component, undefined, 0);
    exports.injectAll('sinks')(Component, undefined, 1);
    const tokens = Reflect.getOwnMetadata('injectionTokens', Component);
    const container = exports.container.createChildContainer();
    container.register('clock', { useValue: 'noon' });
    container.resolveAll = (token) => ['all ' + token];
    typeInfo.set(Component, [tokens[0], tokens[1], 'clock']);
    return { tokens, args: container.resolve(Component).args };`;
  expect(await inNode(tempFolder(), body)).toMatchObject({
    tokens: { 0: { token: 'clock', isOptional: true }, 1: { token: 'sinks' } },
    args: ['noon', ['all sinks'], 'noon'],
  });
});
