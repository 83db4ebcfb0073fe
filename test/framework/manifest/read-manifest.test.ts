import { identify, readManifest } from '../../../host/framework/manifest/read-manifest.js';
import { MANIFEST_RULES } from '../../../host/services/catalog/manifest-rules.js';
import { sourceOf } from '../../support/sources.js';

const read = (files, more) => readManifest(sourceOf(files, more), MANIFEST_RULES);
const MF = 'META-INF/MANIFEST.MF';

describe('package.json', () => {
  const withSettings = (plugbay, rest = {}) => ({
    'package.json': { name: 'b', version: '1.2.0', plugbay, ...rest },
    'src/a.ts': '',
  });
  const withComponent = (more) => withSettings({ components: [{ name: 'c', module: 'src/a.ts', ...more }] });

  test('defaults are those of Declarative Services', () => {
    const { components, update } = read(
      withComponent({ module: './src/a.js', provides: ['X'], references: [{ interface: 'Y' }] }),
    );
    expect(update).toBe('start-first');
    expect(components).toEqual([
      {
        name: 'c',
        declaredAt: { file: 'extensions/b/package.json', line: 6 },
        module: 'src/a.ts',
        exportNames: ['default'],
        provides: ['X'],
        properties: {},
        references: [{ name: 'Y', interface: 'Y', optional: false, multiple: false, dynamic: false, greedy: false }],
        enabled: true,
        immediate: false,
        configurationPolicy: 'optional',
        configurationPids: ['c'],
      },
    ]);
    expect(read(withComponent({})).components[0].immediate).toBe(true);
  });

  test('shared code, externals and claimed keys are read', () => {
    const imports = { own: '*', lib: '^2', extra: { optional: true } };
    const manifest = read(
      withSettings({ exports: { own: 'src/a' }, imports, external: ['@a/b/c'], catalog: { any: 1 } }),
    );
    expect(manifest).toMatchObject({
      exports: [{ name: 'own', version: { text: '1.2.0' }, modules: ['src/a.ts'] }],
      imports: [
        { name: 'lib', range: { text: '^2' }, optional: false },
        { name: 'extra', optional: true },
      ],
      external: ['@a/b'],
      extensions: { catalog: { any: 1 } },
    });
  });

  test.each([
    [withSettings({ catalogue: {} }), /package\.json:5: plugbay has no setting "catalogue"\. Did you mean "catalog"\?/],
    [
      withSettings({ components: [{ name: 'c', modul: 'x' }] }),
      /:8: plugbay\.components\[0\] has no setting "modul"\. Did you mean "module"/,
    ],
    [withSettings({ components: [{ name: 'c' }] }), /:6: plugbay\.components\[0\]\.module is missing/],
    [withSettings(true), /"plugbay" must be an object/],
    [withSettings({ imports: { a: 'new' } }), /:6: "new" is not a version range/],
    [withSettings({ external: ['../x'] }), /not a package's name/],
    [withSettings({}, { engines: { plugbay: '>=99' } }), /:6: the bundle needs Plugbay >=99, and this is \d/],
    [withSettings({}, { name: undefined }), /has no name/],
    [withComponent({ module: 'src/b.ts' }), /:8: the bundle has no file "src\/b\.ts"\. Did you mean "src\/a\.ts"/],
    [withComponent({ provides: 'X' }), /provides must be a list/],
    [withComponent({ factory: 'f' }), /does not support component factories/],
    [withComponent({ immediate: false }), /would never run/],
    [withComponent({ references: [{ interface: 'Y', cardinality: '0..*' }] }), /:12: .*must be one of "0\.\.1"/],
    [withComponent({ references: [{ interface: 'Y', target: 'a=1' }] }), /:10: the filter "a=1" is wrong/],
    [withComponent({ references: [{ interface: 'Y' }, { interface: 'Y' }] }), /two references named "Y"/],
    [withSettings({ components: Array(2).fill({ name: 'c', module: 'src/a.ts' }) }), /:10: .*already declared at .*:6/],
    [
      { 'package.json': '{\r\n"name": "b",\r\n"plugbay": {},\r\n}' },
      /package\.json:4: this is not valid JSON: .*comma too many/,
    ],
    [{ 'package.json': '{\n“name”: "b" }' }, /:2: .*straight double quotes/],
  ])('a fault gives file, line and cause (%#)', (files, message) => {
    expect(() => read(files)).toThrow(message);
  });

  test('it is read in UTF-16, and beside the nameless manifest that the jar tool adds', () => {
    const content = Buffer.from('\uFEFF{"name":"café","plugbay":{}}', 'utf16le');
    expect(read({ 'package.json': content, [MF]: 'Manifest-Version: 1.0\r\n' }).name).toBe('café');
  });
});

describe('MANIFEST.MF', () => {
  const osgi = (headers, files) => read({ [MF]: `Bundle-SymbolicName: b\n${headers}`, ...files });
  const component = (attributes, body = '', files = { 'com/acme/Hello.ts': '' }) =>
    osgi('Service-Component: OSGI-INF/*.xml', {
      'OSGI-INF/c.xml': `<scr:component xmlns:scr="http://www.osgi.org/xmlns/scr/v1.4.0" ${attributes}>\n<implementation class="com.acme.Hello"/>\n${body}</scr:component>`,
      ...files,
    }).components[0];

  test('it is read as tools and people write it', () => {
    const clean = Buffer.from(
      '\uFEFFbundle-symbolicname: café;singleton:=true\r\n\r\nBUNDLE-VERSION:%v \r\nPlugbay-Update: stop-first\r\n\r\nName: x\r\nBundle-Version: 9',
    );
    const cut = clean.indexOf(0xa9);
    const wrapped = Buffer.concat([clean.subarray(0, cut), Buffer.from('\r\n '), clean.subarray(cut)]);
    expect(read({ [MF]: wrapped, 'OSGI-INF/l10n/bundle.properties': 'v = 1.2.3.q' })).toMatchObject({
      name: 'café',
      version: { text: '1.2.3.q' },
      update: 'stop-first',
    });
  });

  test('imports leave out what the host or the bundle itself meets', () => {
    const manifest = osgi(
      'Import-Package: com.ibm.form.x,javax.net,org.osgi.framework,a.own,a.b;a.c;vers  \n ion="[1,2)";uses:="x,y",javafx;resolution:=optional\n' +
        'Export-Package: a.own;version=1.1,a.api\nRequire-Bundle: other;bundle-version=2',
      { 'a/own/One.ts': '', 'a/own/Two.js': '', 'a/own/inner/Three.ts': '' },
    );
    const brief = ({ name, range, optional }) => [name, range.text, optional];
    expect(manifest.imports.map(brief)).toEqual([
      ['a.b', '[1,2)', false],
      ['a.c', '[1,2)', false],
      ['javafx', '*', true],
    ]);
    expect(manifest.requiredBundles.map(brief)).toEqual([['other', '2', false]]);
    expect(manifest.exports.map(({ modules }) => modules)).toEqual([['a/own/One.ts', 'a/own/Two.js'], []]);
  });

  test('a package.json beside it adds externals and a catalog', () => {
    const added = { name: 'other', plugbay: { external: ['got'], catalog: {} } };
    expect(osgi('', { 'package.json': added })).toMatchObject({
      name: 'b',
      external: ['got'],
      extensions: { catalog: {} },
    });
  });

  test('a component has typed properties, short interface names and references', () => {
    const declared = component(
      'configuration-pid="shared $" modified="changed"',
      `<property name="zip" value="007"/><property name="n" type="Integer">\n 1\n 2\n</property>
       <property name="big" type="Long" value="9007199254740993"/><property name="c" type="Character" value="65"/>
       <property name="late" value="first"/><properties entry="/more.properties"/>
       <service><provide interface="com.ibm.form.nitro.service.services.IServiceTransport"/></service>
       <reference name="r" interface="org.osgi.service.component.AnyService" target="(&amp;(a=1)(b=2))" cardinality="0..n"
         policy="dynamic" policy-option="greedy" field="all" field-option="update" field-collection-type="tuple"/>`,
      { 'com/acme/Hello.js': '', 'more.properties': 'late=second' },
    );
    expect(declared).toMatchObject({
      name: 'com.acme.Hello',
      module: 'com/acme/Hello.js',
      exportNames: ['Hello', 'default'],
      provides: ['IServiceTransport'],
      properties: { zip: '007', n: [1, 2], big: 9007199254740993n, c: 'A', late: 'second' },
      configurationPids: ['shared', 'com.acme.Hello'],
      modified: 'changed',
      references: [
        {
          interface: undefined,
          optional: true,
          multiple: true,
          dynamic: true,
          greedy: true,
          updatesField: true,
          injects: 'tuple',
          target: { text: '(&(a=1)(b=2))' },
        },
      ],
    });
  });

  test('one file may hold several components, and another none', () => {
    const one = (name) => `<component name="${name}"><implementation class="A"/></component>`;
    const files = {
      'x/a.xml': `<all>${one('1')}${one('2')}</all>`,
      'x/b.xml': '<other/>',
      'x/y/c.xml': one('3'),
      'd.xml': one('4'),
      'A.ts': '',
    };
    expect(osgi('Service-Component: x/*.xml, d.xml', files).components.map(({ name }) => name)).toEqual([
      '1',
      '2',
      '4',
    ]);
  });

  test.each([
    [() => osgi('Fragment-Host: x'), /MANIFEST\.MF:2: Plugbay does not support fragments/],
    [() => osgi('Import-Package: a,\nb'), /MF:3: "b" is not a header/],
    [() => osgi('Import-Package: a;version=[1,2)'), /MF:2: .*in quotes/],
    [() => osgi('Import-Package: a;version="1'), /never closed/],
    [() => osgi('Bundle-SymbolicName: c'), /MF:2: .*already given on line 1/],
    [() => osgi('Service-Component: OSGI-INF/a.xml', { 'OSGI-INF/A.xml': '' }), /Did you mean "OSGI-INF\/A\.xml"/],
    [() => osgi('Bundle-Activator: a.Start', { 'a/Other.class': '' }), /a\.Start is a Java class.*a\/Start\.ts/],
    [
      () => component('', '', { 'com/acme/Hello.class': '' }),
      /c\.xml:2: com\.acme\.Hello is a Java class.*com\/acme\/Hello\.ts/,
    ],
    [() => component('factory="f"'), /c\.xml:1: .*component factories/],
    [() => component('', '<service scope="prototype"/>'), /c\.xml:3: .*prototype scope/],
    [() => component('imediate="true"'), /Did you mean "immediate"/],
    [() => component('', '<refrence/>'), /c\.xml:3: .*Did you mean "reference"/],
    [
      () => component('', '<property name="a" type="Byte" value="200"/>'),
      /c\.xml:3: "200" is not a value of the type Byte/,
    ],
  ])('a fault gives file, line and cause (%#)', (attempt, message) => {
    expect(attempt).toThrow(message);
  });
});

test('a one-file service is a bundle named after its file', () => {
  expect(read({ 'add.service.ts': '' }, { form: 'single-file', path: '/x/add.service.ts' })).toMatchObject({
    name: 'add.service',
    components: [{ module: 'add.service.ts', exportNames: ['default'], provides: ['IServiceTransport'] }],
  });
});

test.each([
  [{ 'package.json': '{"name": "cut", "version": "2.0.0", "plugbay": {' }, 'cut', '2.0.0'],
  [{ [MF]: 'Bundle-SymbolicName: a.\n b;x\nbroken' }, 'a.b', '0.0.0'],
  [{ [MF]: 'Bundle-SymbolicName: a\nBundle-Version: x' }, 'a', '0.0.0'],
  [{ 'package.json': '' }, 'crm-1.0', '0.0.0'],
])('a broken bundle still has a name (%#)', (files, name, text) => {
  expect(identify(sourceOf(files, { form: 'archive', path: '/x/crm-1.0.JAR' }))).toEqual({ name, version: { text } });
});
