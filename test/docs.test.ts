import fs from 'node:fs';
import path from 'node:path';
import Ajv from 'ajv';
import { parse, parseAllDocuments } from 'yaml';
import { parseConfig } from '../host/config/parse.js';
import { STATUS_BY_CODE } from '../host/services/invocation/error-codes.js';
import { projectRoot } from './support/folders.js';

const read = (file) => fs.readFileSync(path.join(projectRoot, file), 'utf8');
const inFolder = (folder) => fs.readdirSync(path.join(projectRoot, folder)).map((name) => `${folder}/${name}`);
const manual = ['docs', 'docs/reference'].flatMap(inFolder).filter((file) => file.endsWith('.md'));
const pages = ['README.md', 'CHANGELOG.md', ...manual];
const withoutCode = (page) => read(page).replace(/^```[^]*?^```/gm, '');
const schemas = Object.fromEntries(
  ['configuration', 'manifest', 'services'].map((name) => [name, JSON.parse(read(`docs/schemas/${name}.json`))]),
);

function schemaErrors(name, value) {
  const validate = new Ajv({ strict: false, validateFormats: false }).compile(schemas[name]);
  return validate(value) ? [] : validate.errors;
}

test('the error codes in the docs are those of the host, with their statuses', () => {
  const rows = [...read('docs/reference/http-api.md').matchAll(/^\| (\d{3}) +\| `(\w+)`/gm)];
  expect(Object.fromEntries(rows.map(([, status, code]) => [code, Number(status)]))).toEqual(STATUS_BY_CODE);
});

test('every link leads to a file and a heading that exist, and the README lists every page', () => {
  const anchorsOf = (page) =>
    [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...withoutCode(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file === '' ? page : path.join(path.dirname(page), file);
      return fs.existsSync(path.join(projectRoot, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('the manual has at most 44,000 words, and its paths four pages each', () => {
  expect(['README.md', ...manual].map(read).join(' ').split(/\s+/).length).toBeLessThan(44_000);
  const paths = [...read('README.md').matchAll(/^\| (?:Builders|Vendors|Operators) .*/gm)].map(([row]) =>
    row.match(/docs\/[\w-]+\.md/g),
  );
  expect(paths.map(({ length }) => length)).toEqual([4, 4, 4]);
  expect([...paths.flat(), 'docs/concepts.md'].sort()).toEqual(
    inFolder('docs').filter((file) => manual.includes(file)),
  );
});

test('each page that the code names is there', () => {
  const named = ['host', 'sdk', 'bundles', 'extensions']
    .flatMap((folder) =>
      fs.readdirSync(path.join(projectRoot, folder), { recursive: true }).map((each) => `${folder}/${each}`),
    )
    .filter((file) => /\.(?:tsx?|ya?ml|off|xfdl)$/.test(file))
    .flatMap((file) => read(file).match(/docs\/[\w/-]+\.md/g) ?? []);
  expect(named.length).toBeGreaterThan(3);
  expect(named.filter((page) => !manual.includes(page))).toEqual([]);
});

test('no page has the marks of a merge', () => {
  expect(pages.filter((page) => /^(?:<{7}|(?:> ?){7}) /m.test(read(page)))).toEqual([]);
});

test('every setting is documented, and so is every package that a bundle may borrow', () => {
  const keysOf = (node) => [
    ...Object.entries(node.properties ?? {}).flatMap(([key, child]) => [key, ...keysOf(child)]),
    ...[node.items, node.additionalProperties].filter((child) => typeof child === 'object').flatMap(keysOf),
  ];
  const text = manual.map(read).join('\n');
  expect(
    keysOf(schemas.configuration).filter((key) => key !== '$schema' && !new RegExp(`[\`\\s]${key}[\`:.]`).test(text)),
  ).toEqual([]);
});

test('each configuration in the docs is accepted by the host and by the published schema', () => {
  const blocks = pages.flatMap((page) => [...read(page).matchAll(/^```yaml\n([^]*?)^```/gm)].map(([, text]) => text));
  const isServicesFile = (text) => /^ +(steps|outputs):/m.test(text) && !('contexts' in parse(text));
  for (const file of blocks.filter(isServicesFile).map((text) => parse(text)))
    expect(schemaErrors('services', file.services ? file : { services: file })).toEqual([]);
  const configurations = blocks.filter((text) => !('contexts' in parse(text)) && !isServicesFile(text));
  configurations.push(parseAllDocuments(read('docs/deploy/kubernetes.yaml'))[0].toJS().data['plugbay.yaml']);
  const filler = '0123456789abcdef';
  const env = new Proxy(
    {},
    { get: (_, name) => name + filler, getOwnPropertyDescriptor: () => ({ configurable: true }) },
  );
  expect(configurations.length).toBeGreaterThan(5);
  for (const text of configurations) {
    parseConfig(text, { location: text, folder: '/', env, readFile: () => Buffer.from(filler) });
    expect(schemaErrors('configuration', parse(text))).toEqual([]);
  }
  expect(schemaErrors('configuration', { server: { port: 'eighty' } })).not.toEqual([]);
});

test("the manifest's schema accepts every bundle here, and refuses a slip", () => {
  const manifests = [...inFolder('bundles'), ...inFolder('extensions')]
    .map((folder) => `${folder}/package.json`)
    .filter((file) => fs.existsSync(path.join(projectRoot, file)));
  expect(manifests.length).toBeGreaterThan(6);
  for (const file of manifests) expect([file, schemaErrors('manifest', JSON.parse(read(file)))]).toEqual([file, []]);
  expect(schemaErrors('manifest', { plugbay: { catalog: { description: [] } } })).not.toEqual([]);
});
