import { basic } from '../../support/servers.js';
import { outline } from './documents.js';
import {
  BILLING,
  element,
  envelope,
  ENVELOPES,
  holder,
  hostWithWsdl,
  schema,
  sequence,
  type,
  wsdl,
} from './wsdl-documents.js';

const OPTIONAL = 'minOccurs="0"';
const MANY = 'minOccurs="0" maxOccurs="unbounded"';
const DIGITS = '123456789012345678.000001';

test('a request follows the schema: order, namespaces, extension, lists, attributes, nil and files', async () => {
  const types = [
    '<xs:import namespace="urn:places" schemaLocation="places.xsd"/><xs:include schemaLocation="money.xsd"/>',
    type('Party', sequence(element('name'))),
    type(
      'Customer',
      `<xs:complexContent><xs:extension base="b:Party">${sequence('<xs:element ref="p:address" xmlns:p="urn:places" minOccurs="0"/>')}<xs:attribute name="name"/></xs:extension></xs:complexContent>`,
    ),
    type('Line', sequence(element('sku'), element('price', 'b:Money', OPTIONAL))),
    type('ArrayOfLine', sequence(element('Line', 'b:Line', MANY))),
    '<xs:simpleType name="Kind"><xs:restriction base="xs:string"><xs:enumeration value="open"/><xs:enumeration value="paid"/><xs:pattern value="o.+"/><xs:pattern value="p.+"/></xs:restriction></xs:simpleType>',
  ].join('\n');
  const input = sequence(
    element('note', 'xs:string', `${OPTIONAL} nillable="true"`),
    element('customer', 'b:Customer'),
    element('lines', 'b:ArrayOfLine'),
    `<xs:choice>${element('kind', 'b:Kind')}${element('urgent', 'xs:boolean')}</xs:choice>`,
    element('tag', 'xs:int', MANY),
    element('scan', 'xs:base64Binary', OPTIONAL),
  );
  const files = {
    'places.xsd': schema(
      holder('address', `${sequence(element('city'))}<xs:attribute name="zone" form="qualified"/>`),
      'targetNamespace="urn:places"',
    ),
    'money.xsd': schema(
      type(
        'Money',
        '<xs:simpleContent><xs:extension base="xs:decimal"><xs:attribute name="currency"/></xs:extension></xs:simpleContent>',
      ),
      '',
    ),
  };
  const { host, sent, describe } = await hostWithWsdl(wsdl({ Add: { input } }, { types }), { files });
  expect(outline((await describe('Add')).inputs)).toBe(
    'note:STRING customer.name:STRING! customer.address.city:STRING customer.address.zone:STRING customer.@name:STRING ' +
      'lines:[sku:STRING price.value:DECIMAL price.currency:STRING] kind:STRING urgent:BOOLEAN tag:[value:INTEGER] scan:BINARY',
  );
  expect((await describe('Add')).inputs[6]).toMatchObject({ pattern: '^(?:o.+|p.+)$', advisory: true });
  const least = await sent('Add', { kind: 'open', 'customer.name': 'A <&> ü' });
  expect(least.text).toBe(
    '<Body><Add><customer><name>A &lt;&amp;&gt; ü</name></customer><lines/><kind>open</kind></Add></Body>',
  );
  expect(least.headers).toMatchObject({ soapaction: '"urn:do:Add"', 'content-type': 'text/xml; charset=utf-8' });
  const most = await sent('Add', {
    scan: 'aGk=',
    tag: [{ value: 1 }, { value: 2 }],
    urgent: true,
    lines: [{ 'price.currency': 'EUR', 'price.value': DIGITS, sku: 'a' }, { sku: 'b' }],
    'customer.@name': '"x"',
    'customer.address.zone': 'N',
    'customer.address.city': 'Oslo',
    'customer.name': 'A',
    note: null,
  });
  expect(most.text).toBe(
    '<Body><Add><note nil="true"/><customer name="&quot;x&quot;"><name>A</name><address zone="N"><city>Oslo</city></address></customer>' +
      `<lines><Line><sku>a</sku><price currency="EUR">${DIGITS}</price></Line><Line><sku>b</sku></Line></lines>` +
      '<urgent>true</urgent><tag>1</tag><tag>2</tag><scan>aGk=</scan></Add></Body>',
  );
  expect((await host.invoke('billing_Add', { kind: 'lost', 'customer.name': 'A' })).body).toMatchObject({
    code: 'INVALID_INPUT',
  });
});

test('an empty element that must be there is sent with its optional parent, and only then', async () => {
  const input = sequence(
    holder(
      'filter',
      sequence(holder('all', ''), element('text'), holder('options', sequence(element('size', 'xs:int', OPTIONAL)))),
      OPTIONAL,
    ),
  );
  const { sent } = await hostWithWsdl(wsdl({ Find: { input } }));
  expect((await sent('Find', {})).text).toBe('<Body><Find/></Body>');
  expect((await sent('Find', { 'filter.text': 'a' })).text).toBe(
    '<Body><Find><filter><all/><text>a</text><options/></filter></Find></Body>',
  );
});

test('what does not flatten is XML text, both ways', async () => {
  const types =
    type('Node', sequence(element('child', 'b:Node', OPTIONAL))) +
    type('Text', sequence(element('b', 'xs:string', MANY)), 'mixed="true"');
  const both = sequence(element('tree', 'b:Node', OPTIONAL), element('note', 'b:Text', OPTIONAL), element('last'));
  const reply = () =>
    envelope(
      `<z:EchoResponse xmlns:z="${BILLING}"><z:note>a <z:b>&amp;</z:b></z:note><z:last>1</z:last></z:EchoResponse>`,
    );
  const { host, sent, describe } = await hostWithWsdl(wsdl({ Echo: { input: both, output: both } }, { types }), {
    reply,
  });
  expect(outline((await describe('Echo')).inputs)).toBe('tree.child:STRING note:STRING last:STRING!');
  const { note } = await host.outputs('billing_Echo', { last: 'x' });
  expect(note).toBe(`<z:note xmlns:z="${BILLING}">a <z:b>&amp;</z:b></z:note>`);
  const { text } = await sent('Echo', { last: 'x', note, 'tree.child': `<child xmlns="${BILLING}"><child/></child>` });
  expect(text).toBe(
    '<Body><Echo><tree><child><child/></child></tree><note>a <b>&amp;</b></note><last>x</last></Echo></Body>',
  );
  for (const broken of ['<note>', '</note><last>y</last><note>', '<!DOCTYPE note><note/>']) {
    expect((await host.invoke('billing_Echo', { last: 'x', note: broken })).body).toMatchObject({
      code: 'INVALID_INPUT',
      detail: expect.stringContaining('"note"'),
    });
  }
});

test('answers are matched by namespace, and a fault or a stranger is an error', async () => {
  const types =
    element('Session') +
    type('Row', `${sequence(element('total', 'xs:decimal', 'nillable="true"'))}<xs:attribute name="id"/>`);
  const document = wsdl(
    {
      List: {
        header: 'Session',
        output: sequence(element('row', 'b:Row', MANY), element('next', 'xs:string', OPTIONAL)),
      },
    },
    { types },
  );
  const nil = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="1"';
  const replies = [
    envelope(
      `<ListResponse xmlns="${BILLING}"><row id="1"><total>${DIGITS}</total></row><row id="2"><total ${nil}/></row><next xmlns="urn:other">no</next></ListResponse>`,
      {
        header: `<q:Session xmlns:q="${BILLING}">s2</q:Session>`,
      },
    ),
    envelope('<E:Fault><faultcode>E:Client</faultcode><faultstring>No such customer</faultstring></E:Fault>', {
      status: 500,
    }),
    envelope('<ListResponse xmlns="urn:example:billing:v2"/>'),
    { status: 502, body: '<html><body>Bad gateway</body></html>' },
    { body: '<html><body>Sign in</body></html>' },
    { body: '' },
  ];
  const { host, far } = await hostWithWsdl(document, { reply: () => replies.shift() });
  const call = async () => (await host.invoke('billing_List', { 'header.Session': 's1' })).body;
  expect((await call()).outputs).toEqual({
    row: [
      { id: '1', total: DIGITS },
      { id: '2', total: '' },
    ],
    next: '',
    otherFields: JSON.stringify({ 'ListResponse/next': '<next xmlns="urn:other">no</next>' }),
    'header.Session': 's2',
  });
  expect(far.seen[0].body).toMatch(/<soap:Header><ns1:Session>s1<\/ns1:Session><\/soap:Header><soap:Body>/);
  expect(await call()).toMatchObject({ code: 'SERVICE_FAULT', detail: expect.stringContaining('No such customer') });
  expect(await call()).toMatchObject({ detail: expect.stringContaining('lacks the element that the WSDL names') });
  expect(await call()).toMatchObject({ code: 'TRANSPORT_FAILED', transportStatus: 502 });
  expect(await call()).toMatchObject({
    code: 'TRANSPORT_FAILED',
    detail: expect.stringContaining('not a SOAP envelope'),
  });
  expect(await call()).toMatchObject({
    code: 'TRANSPORT_FAILED',
    detail: expect.stringContaining('not a SOAP envelope'),
  });
});

test('an attachment, a fault of another form or a wrong namespace never gives empty outputs', async () => {
  const output = sequence(element('scan', 'xs:base64Binary', OPTIONAL));
  const answer = (content) => envelope(`<GetResponse xmlns="${BILLING}">${content}</GetResponse>`);
  const include = '<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:1"/>';
  let reply;
  const { host } = await hostWithWsdl(wsdl({ Get: { output }, Ping: {} }), { reply: () => reply });
  const call = async (name, given) => ((reply = given), (await host.invoke(`billing_${name}`, {})).body);

  expect(await call('Get', answer(''))).toEqual({ outputs: { scan: '' } });
  expect((await call('Get', answer('<scan xmlns="">aGk=</scan>'))).detail).toContain('in another namespace');
  const attached = {
    headers: { 'content-type': 'multipart/related; type="application/xop+xml"; boundary=b' },
    body: Buffer.from(
      `--b\r\nContent-Type: application/xop+xml\r\n\r\n${answer(`<scan>${include}</scan>`).body}\r\n` +
        '--b\r\nContent-ID: <1>\r\n\r\n\xff\0\r\n--b--\r\n',
      'latin1',
    ),
  };
  expect(await call('Get', attached)).toEqual({ outputs: { scan: '/wA=' } });
  for (const fault of [
    envelope(`<Fault xmlns="${ENVELOPES[1.1]}"><faultstring>Closed</faultstring></Fault>`),
    envelope('<E:Fault><E:Reason><E:Text>Closed</E:Text></E:Reason></E:Fault>', { version: 1.2, status: 500 }),
  ]) {
    expect(await call('Ping', fault)).toMatchObject({ code: 'SERVICE_FAULT', detail: 'Closed' });
  }
});

test('times and durations are sent as XML Schema spells them', async () => {
  const cases = [
    ['dateTime', '2024-01-31T13:45', '2024-01-31T13:45:00'],
    ['dateTime', '2024-01-31T13:45Z', '2024-01-31T13:45:00Z'],
    ['dateTime', '2024-01-31T13:45:10.5-0330', '2024-01-31T13:45:10.5-03:30'],
    ['dateTime', '2024-01-31T13:45:10+01:00', '2024-01-31T13:45:10+01:00'],
    ['time', '13:45+01', '13:45:00+01:00'],
    ['date', '2024-01-31', '2024-01-31'],
    ['date', '2024-01-31-05', '2024-01-31-05:00'],
    ['duration', 'P1M2W1DT2H', 'P1M15DT2H'],
    ['string', '13:45', '13:45'],
  ];
  const input = sequence(...cases.map(([kind], at) => element(`v${at}`, `xs:${kind}`)));
  const { sent } = await hostWithWsdl(wsdl({ Book: { input } }));
  const { text } = await sent('Book', Object.fromEntries(cases.map(([, given], at) => [`v${at}`, given])));
  expect(text.match(/(?<=>)[^<]+/g)).toEqual(cases.map(([, , written]) => written));
});

test('SOAP 1.2 carries its action in the content type, with WS-Addressing where the binding asks', async () => {
  const inBinding = '<a:UsingAddressing xmlns:a="http://www.w3.org/2006/05/addressing/wsdl"/>';
  const fault =
    '<E:Fault><E:Code><E:Value>E:Sender</E:Value></E:Code><E:Reason><E:Text xml:lang="en">Too late</E:Text></E:Reason></E:Fault>';
  const replies = [envelope('', { version: 1.2 }), envelope(fault, { version: 1.2, status: 400 })];
  const { host, far, sent } = await hostWithWsdl(wsdl({ Ping: {} }, { version: 1.2, inBinding }), {
    reply: () => replies.shift(),
    login: { username: 'svc', password: 'made-up' },
  });
  const { headers, text } = await sent('Ping');
  expect(headers).toMatchObject({
    'content-type': 'application/soap+xml; charset=utf-8; action="urn:do:Ping"',
    authorization: basic('svc', 'made-up'),
  });
  expect(headers.soapaction).toBeUndefined();
  expect(text).toMatch(
    new RegExp(
      `^<Header><Action mustUnderstand="1">urn:do:Ping</Action><MessageID>urn:uuid:.*>${far.url}/?</To></Header><Body>`,
    ),
  );
  expect((await host.invoke('billing_Ping')).body).toMatchObject({
    code: 'SERVICE_FAULT',
    detail: expect.stringContaining('Too late'),
  });
});

test('the parts of an rpc message are elements in no namespace', async () => {
  const document = wsdl(
    {
      Add: {
        input: '<part name="a" type="xs:int"/><part name="b" type="b:Pair"/>',
        output: '<part name="sum" type="xs:int"/>',
      },
    },
    { style: 'rpc', types: type('Pair', sequence(element('x', 'xs:int'))) },
  );
  const { host, sent } = await hostWithWsdl(document, {
    reply: () => envelope('<r:Result xmlns:r="urn:any"><sum>3</sum></r:Result>'),
  });
  expect((await sent('Add', { a: 1, 'b.x': 2 })).text).toBe('<Body><Add><a>1</a><b><x>2</x></b></Add></Body>');
  expect(await host.outputs('billing_Add', { a: 1, 'b.x': 2 })).toEqual({ sum: '3' });
});

test("a schema's own values are filled in, null is nil, and words are no elements", async () => {
  const NILLABLE = `nillable="true" ${OPTIONAL}`;
  const types = [
    type(
      'Version',
      sequence(
        element('id', 'xs:string', 'fixed="ship"'),
        element('major', 'xs:int', 'default="2"'),
        element('note', 'xs:string', OPTIONAL),
      ) + '<xs:attribute name="unit" use="required" fixed="kg"/>',
    ),
    type('Lines', sequence(element('line', 'xs:string', MANY))),
    type('Place', sequence(element('zip', 'xs:string', OPTIONAL))),
    type(
      'Town',
      `<xs:complexContent><xs:extension base="b:Place">${sequence(element('town'))}</xs:extension></xs:complexContent>`,
    ),
  ].join('');
  const input = sequence(
    element('name'),
    element('version', 'b:Version'),
    element('other', 'b:Version', NILLABLE),
    element('lines', 'b:Lines', NILLABLE),
    element('from', 'b:Place', OPTIONAL),
  );
  const output = sequence(
    holder(
      'row',
      `${sequence(element('count', 'xs:int', 'default="1" nillable="true"'))}<xs:attribute name="unit" default="kg"/>`,
      MANY,
    ),
  );
  const nil = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"';
  let answer = envelope(
    `<PutResponse xmlns="${BILLING}"><row><count/></row><row unit="g"><count ${nil}/></row><row><count>5</count></row></PutResponse>`,
  );
  const { host, sent } = await hostWithWsdl(wsdl({ Put: { input, output } }, { types }), {
    reply: () => answer,
    files: { 'parts.wsdl': schema('') },
  });
  const version = '<name/><version unit="kg"><id>ship</id><major>2</major></version>';
  const after = async (inputs) =>
    (await sent('Put', { name: '', ...inputs })).text.replace(`<Body><Put>${version}`, '').replace('</Put></Body>', '');
  expect(await after({})).toBe('');
  expect(await after({ 'other.note': 'n' })).toBe(
    '<other unit="kg"><id>ship</id><major>2</major><note>n</note></other>',
  );
  expect(await after({ other: null, lines: null })).toBe('<other nil="true" unit="kg"/><lines nil="true"/>');
  expect(await after({ lines: [], from: '<from><zip xmlns="urn:example:billing">1</zip></from>' })).toBe(
    '<lines/><from><zip>1</zip></from>',
  );
  for (const from of ['1 Long Road', '<from>1 Long Road</from>'])
    expect((await host.invoke('billing_Put', { name: '', from })).body).toMatchObject({
      code: 'INVALID_INPUT',
      detail: expect.stringContaining('plain words'),
    });
  expect((await host.outputs('billing_Put', { name: '' })).row).toEqual([
    { count: '1', unit: 'kg' },
    { count: '', unit: 'g' },
    { count: '5', unit: 'kg' },
  ]);

  const detail = '<detail><f><field>weight</field><StackTrace>private</StackTrace></f></detail>';
  for (const [code, mayHaveChanged] of [
    ['Client', false],
    ['Server', true],
  ]) {
    answer = envelope(`<E:Fault><faultcode>E:${code}</faultcode><faultstring>Error</faultstring>${detail}</E:Fault>`, {
      status: 500,
    });
    expect((await host.invoke('billing_Put', { name: '' })).body).toMatchObject({
      detail: expect.stringMatching(/^Error \(field: weight\)/),
      mayHaveChanged,
    });
  }
  answer = envelope('<PutResponse xmlns="urn:other"/>');
  expect((await host.invoke('billing_Put', { name: '' })).body.code).toBe('MAPPING_FAILED');
});

test('what an answer holds beyond its schema comes back in its place', async () => {
  const types =
    type('Row', `${sequence(element('sku'))}<xs:attribute name="id"/><xs:anyAttribute/>`) +
    type('Open', sequence(element('a'), '<xs:any minOccurs="0" maxOccurs="unbounded"/>')) +
    type('Pet', sequence(element('name'))) +
    type(
      'Dog',
      `<xs:complexContent><xs:extension base="b:Pet">${sequence(element('bark'))}</xs:extension></xs:complexContent>`,
    );
  const output = sequence(
    element('row', 'b:Row', MANY),
    element('open', 'b:Open', OPTIONAL),
    element('pet', 'b:Pet', OPTIONAL),
    element('next', 'xs:string', OPTIONAL),
  );
  let content;
  const xsi = 'xmlns:i="http://www.w3.org/2001/XMLSchema-instance"';
  const reply = () => envelope(`<ListResponse xmlns="${BILLING}" ${xsi}>${content}</ListResponse>`);
  const { host } = await hostWithWsdl(wsdl({ List: { output } }, { types }), { reply });

  content =
    '<row id="1" i:type="Row"><sku>a</sku></row>\n<open><a>1</a><b>2</b><c/></open><pet i:type="Dog"><name>R</name><bark>loud</bark></pet>';
  const known = await host.outputs('billing_List');
  expect([known['open.any'], known.pet, known.otherFields]).toEqual([
    expect.stringMatching(/>2<\/b><c /),
    expect.stringContaining('<bark>loud</bark>'),
    undefined,
  ]);
  content =
    '<row><sku>a</sku></row><row rank="7" i:type="Gift"><sku>b</sku><to>Ada</to></row><next>1</next><next>2</next><gone/>';
  expect(JSON.parse((await host.outputs('billing_List')).otherFields)).toEqual({
    'ListResponse/row[2]/to': `<to xmlns="${BILLING}">Ada</to>`,
    'ListResponse/row[2]/@rank': '7',
    'ListResponse/row[2]/@i:type': 'Gift',
    'ListResponse/next[2]': `<next xmlns="${BILLING}">2</next>`,
    'ListResponse/gone': `<gone xmlns="${BILLING}"/>`,
  });
});
