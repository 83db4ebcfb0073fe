import { lintDescription } from '../../../host/services/descriptions/lint.js';
import { readDescription, translationPatterns } from '../../../host/services/descriptions/from-xml.js';
import { copy, describedBy } from '../mapping/mappings.js';

const around = (inner) => `<serviceDescription><id>s</id><transportId>t</transportId>\n${inner}</serviceDescription>`;
const read = (xml, siblings) => readDescription(xml, { location: 'dir/Rates.XML', siblings });
const input = (inner) => around(`<inbound><parameters><parameter>${inner}</parameter></parameters></inbound>`);

test('a description reads into the frozen model, in any order and letter case', () => {
  const { description, warnings } = read(`<serviceDescription xmlns="urn:leap" xmlns:o="urn:o">
    <inbound><serviceMapping xmlns=""><mapping><mapping SOURCE="constant:c" target="out:x"/></mapping>
      <constants><constant><id> c </id><value> 007 </value></constant></constants></serviceMapping>
      <parameters><parameter><type> string </type><id>a.b</id><Mandatory>TRUE</Mandatory>
        <parameters><parameter><id>n</id><type>integer</type><advanced>true</advanced></parameter></parameters>
      </parameter></parameters></inbound>
    <credentials providerId="basic"><property name="realm" value="r"/></credentials><adminOnly>true</adminOnly>
    <name> Rates </name><name xml:lang="fr_ca">Taux</name>
    <TransportID>t</TransportID><defaultLocale>en-us</defaultLocale><id> my.id </id></serviceDescription>`);
  expect(warnings).toEqual([]);
  expect(description).toMatchObject({
    id: 'my.id',
    transportId: 't',
    defaultLocale: 'en-US',
    name: { 'en-US': 'Rates', 'fr-CA': 'Taux' },
    credentials: { providerId: 'basic', properties: { realm: 'r' } },
    adminOnly: true,
    inbound: {
      parameters: [
        { id: 'a.b', type: 'LIST', mandatory: true, parameters: [{ id: 'n', type: 'INTEGER', advanced: true }] },
      ],
      constants: { c: ' 007 ' },
      mapping: { mappings: [{ source: 'constant:c', target: 'out:x', line: 2, namespaces: { o: 'urn:o' } }] },
    },
    outbound: { parameters: [] },
  });
  expect(Object.isFrozen(description.inbound.parameters[0].parameters[0].name)).toBe(true);
});

test('keys are translated by the properties files of the same base name', () => {
  const siblings = {
    'Rates_fr_CA.properties': Buffer.from('n=Taux é', 'latin1'),
    'rates_de.PROPERTIES': Buffer.from('n=Währung'),
    'Rates.properties': Buffer.from('n=Rates'),
    'Rates2.properties': Buffer.from('n=Other'),
    'Rates_archive_it.properties': Buffer.from('n=Altro'),
  };
  const { description, warnings } = read(around('<name key="n"/><description key="m"/>'), siblings);
  expect(description.name).toEqual({ en: 'Rates', de: 'Währung', 'fr-CA': 'Taux é' });
  expect(warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/:2: .*key "m"/)]);
  expect(translationPatterns('Rates.XML')).toEqual(['Rates.properties', 'Rates_*.properties']);
});

test.each([
  ['<component/>', /:1: the root element is <component>/],
  ['<serviceDescription><id>s</id></serviceDescription>', /no <transportId>/],
  [input('<type>STRING</type>'), /:2: this <parameter> has no <id>/],
  [input('<id>a</id><type>integr</type>'), /Did you mean "INTEGER"/],
  [input('<id>a</id><mandatory>yes</mandatory>'), /Write true or false/],
  [around('<credentials/>'), /no providerId/],
  [around('<name>A <b>b</b></name>'), /CDATA/],
])('faulty description %# is refused', (xml, cause) => expect(() => read(xml)).toThrow(cause));

test.each([
  [around('<inbuond/>'), /:2: <inbuond> is unknown.*Did you mean "inbound"/],
  [around('<id>again</id>'), /second <id>/],
  [around('<name xml:lang="english">A</name>'), /not a locale/],
  [around('<inbound><serviceMapping><mapping sorce="a"/></serviceMapping></inbound>'), /Did you mean "source"/],
  [input('<id>a</id></parameter><parameter><id>a</id>'), /declared again/],
])('slip %# gives a warning', (xml, cause) => {
  expect(read(xml).warnings.map(({ message }) => message)).toEqual([expect.stringMatching(cause)]);
});

test.each([
  [
    { inputs: ['city'], mapIn: copy('parameter:ctiy', 'transport:q') },
    [/:2: .*not a declared input\. Did you mean "city"/],
  ],
  [{ constants: { url: '' }, mapIn: copy('constant:ulr', 'transport:q') }, [/constant\. Did you mean "url"/]],
  [
    { outputs: ['firstName'], mapOut: copy('transport:a', 'parameter:fristName') },
    [/:3: .*Did you mean "firstName"/, /nothing maps to the output "firstName"/],
  ],
  [
    { outputs: [['l', 'a', 'b']], mapOut: copy('transport:l', 'parameter:l', copy('transport:a', 'parameter:a')) },
    [/"l\/b"/],
  ],
  [
    { outputs: ['a'], mapOut: '<mapping source="transport:b" sourceRef="x" target="parameter:a"/>' },
    [/sourceRef is ignored/],
  ],
  [{ mapIn: '<mapping source="user:id" target="transport:b" targetRef="x"/>' }, [/targetRef is ignored/]],
  [{ mapIn: '<mapping source="user:id"/><mapping target="transport:a"/>' }, [/no target/, /no source/]],
  [
    { inputs: ['b', ['l', 'a']], mapIn: copy('parameter:l', 'out:l', copy('out:a', 'out:a') + copy('out:b', 'out:b')) },
    [],
  ],
])('lint finds what is likely wrong in mappings %#', (parts, causes) => {
  expect(lintDescription(describedBy(parts)).map(({ message }) => message)).toEqual(
    causes.map((cause) => expect.stringMatching(cause)),
  );
});
