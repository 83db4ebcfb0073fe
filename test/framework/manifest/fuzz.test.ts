import fc from 'fast-check';
import { readArchive } from '../../../host/framework/sources/archive.js';
import { parseFilter } from '../../../host/framework/manifest/target-filter.js';
import { identify, readManifest } from '../../../host/framework/manifest/read-manifest.js';
import { compareVersions, parseOsgiRange, parseSemanticRange } from '../../../host/framework/manifest/version.js';
import { SourceError } from '../../../host/reporting/problems.js';
import { MANIFEST_RULES } from '../../../host/services/catalog/manifest-rules.js';
import { zipOf } from '../../support/folders.js';
import { sourceOf } from '../../support/sources.js';

const runs = { seed: 72, numRuns: 1000 };
const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 14 }).map((parts) => parts.join(''));

/** `sample` with a few stretches replaced. */
const damaged = (sample, pieces) =>
  fc
    .array(
      fc.tuple(
        fc.nat(sample.length),
        fc.nat(6),
        fc.oneof(fc.constantFrom('', ...pieces), fc.string({ unit: 'binary', maxLength: 2 })),
      ),
      { minLength: 1, maxLength: 3 },
    )
    .map((edits) =>
      edits.reduce((text, [at, length, piece]) => text.slice(0, at) + piece + text.slice(at + length), sample),
    );

/** Every input must give a result or an error that `isClear`, and the inputs must reach both. */
function fuzz(inputs, attempt, isClear) {
  const outcomes = new Set();
  const check = (input) => {
    try {
      attempt(input);
      outcomes.add('result');
    } catch (error) {
      if (!isClear(error)) throw error;
      outcomes.add('error');
    }
  };
  fc.assert(fc.property(inputs, check), runs);
  expect([...outcomes].sort()).toEqual(['error', 'result']);
}

test('any filter text gives a filter or the place of its fault', () => {
  const filters = damaged('(&(a=b*c)(|(n>=1)(!(t~=x\\))))(l=*))', [...'()&|!=*\\~<> ']);
  const attempt = (text) => parseFilter(text).matches({ a: 'bc', n: 2n, t: true, l: [1, null, {}] });
  fuzz(filters, attempt, ({ message }) => /is wrong at character \d+: /.test(message));
});

test.each([
  ['OSGi', parseOsgiRange, '[1.2.3.a,2)'],
  ['npm', parseSemanticRange, '>=1.2.3-a <2 || ^3.x'],
])('any %s range text gives a range or a clear error', (_, parse, sample) => {
  const pieces = [...'[](),.-^~* 019', '9'.repeat(30)];
  const attempt = (text) => ['1.5', '1.5.0-b'].map((version) => parse(text).includes({ text: version }));
  fuzz(
    fc.oneof(damaged(sample, pieces), textOf(...pieces)),
    attempt,
    ({ message }) => /range/.test(message) && /Write|Put/.test(message),
  );
});

test('comparing versions is a total order', () => {
  const version = fc
    .tuple(fc.nat(2), fc.nat(1), fc.constantFrom('', '.0', '.0.a', '.0.b', '.0-a', '.0-1', '.1+x'))
    .map(([a, b, rest]) => ({ text: `${a}.${b}${rest}` }));
  const holds = (a, b, c) =>
    compareVersions(a, b) + compareVersions(b, a) === 0 &&
    (compareVersions(a, b) > 0 || compareVersions(b, c) > 0 || compareVersions(a, c) <= 0);
  expect(fc.check(fc.property(version, version, version, holds), runs).counterexample).toBeNull();
});

const OSGI = {
  'META-INF/MANIFEST.MF':
    'Bundle-SymbolicName: b;x:=y\r\nBundle-Version: 1.0\r\nService-Component: *.xml\r\nImport-Package: a;version="[1,\r\n 2)",b\r\nExport-Package: c;version=1\r\n',
  'c.xml':
    '<component name="c" immediate="true"><implementation class="A"/><property name="p" type="Long" value="1"/><reference name="r" interface="I" target="(a=1)" cardinality="0..n"/></component>',
  'A.ts': '',
};
const PACKAGE = {
  'package.json':
    '{"name":"b","version":"1.0.0","plugbay":{"imports":{"a":"^1"},"components":[{"name":"c","module":"A.ts","references":[{"interface":"I","target":"(a=1)"}]}]}}',
  'A.ts': '',
};
const readBoth = (files) => {
  expect(identify(sourceOf(files)).name).not.toBe('');
  readManifest(sourceOf(files), MANIFEST_RULES);
};
const isSourceError = (error) =>
  error instanceof SourceError && !/Cannot read|is not a function|undefined/.test(error.message);

test.each([
  ['META-INF/MANIFEST.MF', OSGI],
  ['c.xml', OSGI],
  ['package.json', PACKAGE],
])('a damaged %s gives a manifest or an error in a named file', (file, files) => {
  const pieces = [...'",;:=%*<>/&{}[]\\\n\0', '\n ', 'null', '__proto__'];
  fuzz(damaged(files[file], pieces), (text) => readBoth({ ...files, [file]: text }), isSourceError);
});

test('any JSON under any setting gives a manifest or an error in a named file', () => {
  const keys = ['components', 'exports', 'imports', 'requiredBundles', 'external', 'update', '__proto__'];
  const settings = fc
    .tuple(fc.constantFrom(...keys), fc.jsonValue({ maxDepth: 3 }))
    .map((entry) => Object.fromEntries([entry]));
  fuzz(settings, (plugbay) => readBoth({ 'package.json': { name: 'b', plugbay } }), isSourceError);
});

test('a damaged zip never gives altered content, nor an error from inside Node', async () => {
  const zip = zipOf(PACKAGE);
  const check = async (at, byte) => {
    const copy = Buffer.from(zip).fill(byte, at, at + 1);
    const files = await readArchive(copy, { maxBundleBytes: 1e6, maxBundleFiles: 99 }).catch((error) =>
      expect(error.code).toBeUndefined(),
    );
    if (files) expect(Buffer.from(files.get('package.json')).toString()).toBe(PACKAGE['package.json']);
  };
  await fc.assert(fc.asyncProperty(fc.nat(zip.length - 1), fc.nat(255), check), runs);
});
