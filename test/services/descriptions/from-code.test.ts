import { adoptDescription } from '../../../host/services/descriptions/from-code.js';
import { readDescription } from '../../../host/services/descriptions/from-xml.js';
import { descriptionBuilderFactory } from '../../../host/services/provided/builder.js';
import { readBundleCatalog } from '../../../host/services/catalog/manifest-catalog.js';
import { descriptionXml, take } from '../mapping/mappings.js';

describe('the builder', () => {
  test('makes a description that later setters do not change', () => {
    const builder = descriptionBuilderFactory.newDescriptionBuilder();
    const binding = builder.newBindingBuilder();
    const column = binding.newParameterBuilder().setId('n').setType('INTEGER').setAdvanced(true).getServiceParameter();
    binding.addParameter(
      binding
        .newParameterBuilder()
        .setId('rows')
        .setName('de', 'Zeilen')
        .setMandatory(true)
        .addParameter(column)
        .getServiceParameter(),
    );
    builder.setId('s').setTransportId('t').setDefaultLocale('en_gb').setName('en_gb', 'S').setDescription('fr', 'D');
    const built = builder.setCredentials('basic').setInbound(binding.getServiceBinding()).getServiceDescription();
    builder.setId('other').setName('en_gb', 'Other');
    expect(built).toMatchObject({
      id: 's',
      defaultLocale: 'en-GB',
      name: { 'en-GB': 'S' },
      description: { fr: 'D' },
      credentials: { providerId: 'basic', properties: {} },
      inbound: {
        parameters: [{ id: 'rows', type: 'LIST', mandatory: true, parameters: [{ type: 'INTEGER', advanced: true }] }],
      },
    });
    expect(adoptDescription(built)).toBe(built);
  });

  test('names what is missing, and the line of a bad ref', () => {
    const builder = descriptionBuilderFactory.newDescriptionBuilder();
    expect(() => builder.getServiceDescription()).toThrow('setId()');
    expect(() => builder.setId('s').getServiceDescription()).toThrow('setTransportId()');
    expect(builder.parse(descriptionXml({})).id).toBe('s');
    expect(() => builder.parse(descriptionXml({ mapOut: take('xml', 'a[', 'a') }))).toThrow(':3: the sourceRef');
  });
});

describe('a hand-written description', () => {
  test('is copied, with its defaults', () => {
    const given = { id: 's', transportId: 't', name: 'S', outbound: { parameters: [{ id: 'a', type: 'date' }] } };
    const adopted = adoptDescription(given);
    expect(adopted).toEqual({
      id: 's',
      transportId: 't',
      defaultLocale: 'en',
      name: { en: 'S' },
      description: {},
      inbound: { parameters: [] },
      outbound: {
        parameters: [
          { id: 'a', type: 'DATE', name: {}, description: {}, mandatory: false, advanced: false, parameters: [] },
        ],
      },
    });
    expect([adopted.outbound.parameters, given.outbound.parameters].map(Object.isFrozen)).toEqual([true, false]);
  });

  const endless = { id: 'a', parameters: [] };
  endless.parameters.push(endless);
  test.each([
    [null, /it is null/],
    [{ id: 's' }, /"s" is not valid: transportId is missing/],
    [
      { id: 's', transportId: 't', inbound: { parameters: [{ id: 'a', type: 'text' }] } },
      /inbound\.parameters\[0\]\.type is "text"/,
    ],
    [{ id: 's', transportId: 't', name: new Map() }, /name is an object, but must be a plain object/],
    [{ id: 's', transportId: 't', inbound: endless }, /contain itself/],
  ])('with fault %# is refused by name', (value, cause) => expect(() => adoptDescription(value)).toThrow(cause));
});

describe("a manifest's catalog key", () => {
  const files = {
    'services/A.XML': '<serviceDescription><id>a</id><transportId>t</transportId><name key="n"/></serviceDescription>',
    'services/A_de.properties': 'n=Ah',
    'more/one.xml': descriptionXml({}),
    'more/two.xml': descriptionXml({}),
  };
  const source = {
    location: 'x/crm',
    files: new Map(Object.entries(files).map(([name, text]) => [name, Buffer.from(text)])),
  };
  const read = (value) =>
    readBundleCatalog(
      value,
      source,
      { name: 'crm', file: 'x/crm/package.json' },
      (bytes, file) => readDescription(bytes, file).description,
    );

  test('gives the group, and each matching description once with its translations', () => {
    const catalog = read({
      group: { id: 'g', name: { en_us: 'G' } },
      descriptions: ['./services/*.xml', 'services/*', 'more/*', '!**/two.xml'],
    });
    expect(catalog).toMatchObject({
      group: { id: 'g', name: { 'en-US': 'G' } },
      entries: [
        { description: { name: { de: 'Ah' }, location: 'x/crm/services/A.XML' } },
        { description: { id: 's' } },
      ],
    });
    expect(read({ group: { id: 'g' } }).group).toEqual({ id: 'g', name: {} });
  });

  test.each([
    [[], /package\.json: "catalog" must be an object/],
    [{ description: [] }, /Did you mean "descriptions"/],
    [{ group: { name: 'G' } }, /no "id"/],
    [{ descriptions: ['more/oen.xml'] }, /matches no file\. Did you mean "more\/one\.xml"/],
    [{ descriptions: ['more/*'] }, /two\.xml: the id "s" is taken by x\/crm\/more\/one\.xml/],
  ])('with fault %# is refused', (value, cause) => expect(() => read(value)).toThrow(cause));
});
