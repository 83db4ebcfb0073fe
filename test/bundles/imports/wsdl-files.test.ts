import { createHash } from 'node:crypto';
import http from 'node:http';
import path from 'node:path';
import soap from 'soap';
import { parse } from 'yaml';
import { tempFolder } from '../../support/folders.js';
import { plugbay, startHost } from '../../support/host.js';
import { examplesOn } from '../../support/manual.js';
import { basic, listen } from '../../support/servers.js';
import { eventually } from '../../support/wait.js';
import { problemsOf } from './documents.js';
import { element, schema, sequence, type, wsdl } from './wsdl-documents.js';

const number = element('number', 'xs:int');
const OPERATIONS = {
  GetInvoice: {
    input: sequence(number),
    output: sequence(element('total', 'xs:decimal'), element('tag', 'xs:string', 'maxOccurs="9"')),
  },
  AddNote: { input: sequence(number, element('note', 'b:Text')) },
};
const types = type('Text', `<xs:choice maxOccurs="9">${element('text')}${element('link')}</xs:choice>`);
const DOCUMENT = wsdl(OPERATIONS, { types });

/** The `soap` package's server, which reads the WSDL by itself. */
async function soapServer() {
  const server = http.createServer();
  const { url } = await listen(server);
  const calls = [];
  const Port = {
    GetInvoice(inputs, _, headers, request) {
      calls.push({ inputs, headers, authorization: request.headers.authorization });
      if (Number(inputs.number) > 0) return { total: '12.50', tag: ['a', 'b & c'] };
      throw Object.assign(new Error(), {
        Fault: { faultcode: 'soap:Client', faultstring: 'No such invoice', statusCode: 500 },
      });
    },
    AddNote: (inputs) => (calls.push({ inputs }), {}),
  };
  await new Promise((callback) =>
    soap.listen(server, { path: '/soap', services: { Billing: { Port } }, xml: DOCUMENT, callback }),
  );
  return { url: `${url}/soap`, calls };
}
const INVOICE = { total: '12.50', tag: [{ value: 'a' }, { value: 'b & c' }] };

test("the manual's examples run against the soap package's server, dropped or imported", async () => {
  const { url, calls } = await soapServer();
  const { billing } = parse(examplesOn('reference/wsdl.md', 'yaml')[0]).connections;
  const settings = { config: { connections: { billing: { ...billing, url } } }, env: { ERP_PASSWORD: 'made-up' } };
  const home = tempFolder({ 'billing.wsdl': DOCUMENT });
  expect(await plugbay(['import', 'billing.wsdl', '--out', 'extensions'], { cwd: home })).toMatchObject({ code: 0 });
  expect(await plugbay(['check', path.join(home, 'extensions')])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('0 warnings'),
  });
  for (const host of [
    await startHost({ files: { 'billing.wsdl': DOCUMENT }, ...settings }),
    await startHost({ home, ...settings }),
  ]) {
    calls.length = 0;
    for (const line of examplesOn('reference/wsdl.md', 'sh').join('').trim().split('\n')) {
      const [, , ...args] = line.match(/(?:'[^']*'|[^\s'])+/g).map((word) => word.replaceAll("'", ''));
      expect(await plugbay([...args, '--url', host.url])).toMatchObject({ code: 0, stderr: '' });
    }
    expect(calls).toMatchObject([
      { inputs: { number: 1042 }, authorization: basic('svc', 'made-up') },
      { inputs: { note: { text: 'Paid late' } } },
    ]);
    expect(await host.outputs('billing_GetInvoice', { number: 1 })).toEqual(INVOICE);
    expect((await host.invoke('billing_GetInvoice', { number: 0 })).body).toMatchObject({
      code: 'SERVICE_FAULT',
      detail: expect.stringContaining('No such invoice'),
    });
  }
});

test('with wsSecurity the login is a UsernameToken alone, and a trace does not show it', async () => {
  const { url, calls } = await soapServer();
  const password = 'made <&> up';
  const configWith = (wsSecurity) => ({ connections: { billing: { url, username: 'svc', password, wsSecurity } } });
  const host = await startHost({ files: { 'billing.wsdl': DOCUMENT }, config: configWith(true) });
  const token = async () => {
    const { text, status } = await host.invoke('billing_GetInvoice', { number: 1 }, { query: '?trace=true' });
    expect([status, calls.at(-1).authorization]).toEqual([200, undefined]);
    expect(text).toContain('"trace"');
    expect(text).not.toContain('made ');
    return calls.at(-1).headers.Security.UsernameToken;
  };
  expect(await token()).toMatchObject({ Username: 'svc', Password: { $value: password } });
  host.configure(configWith('digest'));
  await eventually(async () => {
    const { Password, Nonce, Created } = await token();
    expect(Password.$value).toBe(
      createHash('sha1')
        .update(Buffer.from(Nonce.$value, 'base64'))
        .update(Created + password)
        .digest('base64'),
    );
  });
  host.configure(configWith('yes'));
  await eventually(async () =>
    expect((await host.invoke('billing_GetInvoice', { number: 1 })).body.detail).toContain(
      'wsSecurity: true or digest',
    ),
  );
});

test('an edit fails no call, and a broken one gives its line while the last good version runs', async () => {
  const { url } = await soapServer();
  const host = await startHost({ files: { 'billing.wsdl': DOCUMENT }, config: { connections: { billing: { url } } } });
  let calling = true;
  const callers = Promise.all(
    [1, 2, 3].map(async () => {
      while (calling) expect(await host.outputs('billing_GetInvoice', { number: 1 })).toEqual(INVOICE);
    }),
  );
  const withTypes = (more) =>
    wsdl(
      { ...OPERATIONS, GetInvoice: { ...OPERATIONS.GetInvoice, input: sequence(element('number', 'b:Number')) } },
      { types: more + types },
    );
  const laughs = Array.from({ length: 12 }, (_, at) => `<!ENTITY e${at + 1} "${`&e${at};`.repeat(10)}">`).join('');
  const edits = [
    [DOCUMENT.slice(0, -200), /billing\.wsdl:\d+: this is not well-formed XML/],
    [withTypes(''), /billing\.wsdl:\d+: .*"b:Number" is not defined/],
    [withTypes('<xs:include schemaLocation="../../outside.xsd"/>'), /billing\.wsdl:\d+: .*outside\.xsd/],
    [
      withTypes('<xs:include schemaLocation="http://billing.invalid/numbers.xsd"/>'),
      /billing\.wsdl:\d+: .*[sS]ave .*numbers\.xsd/,
    ],
    [
      withTypes('<xs:simpleType name="Number"><xs:restriction base="b:Number"/></xs:simpleType>'),
      /billing\.wsdl:\d+: .*rests on itself/,
    ],
    [`<!DOCTYPE a [<!ENTITY e0 "ha">${laughs}]><a>&e12;</a>`, /billing\.wsdl:\d+: .*amplification/],
    ['<description xmlns="http://www.w3.org/ns/wsdl"/>', /billing\.wsdl:1: it is WSDL 2\.0/],
  ];
  try {
    for (const [edit, problem] of edits) {
      host.drop('billing.wsdl', edit);
      await eventually(async () => expect(await problemsOf(host)).toEqual([expect.stringMatching(problem)]));
    }
    host.drop('billing.wsdl', edits[3][0]);
    host.drop(
      'numbers.xsd',
      schema('<xs:simpleType name="Number"><xs:restriction base="xs:decimal"/></xs:simpleType>', ''),
    );
    await eventually(async () =>
      expect((await host.get('/api/services/billing_GetInvoice')).body.inputs[0].type).toBe('DECIMAL'),
    );
    expect(await problemsOf(host)).toEqual([]);
  } finally {
    calling = false;
    await callers;
  }
});

test('a WSDL is read however it was saved, and rpc/encoded is refused by name', async () => {
  const host = await startHost({
    files: {
      'wide.WSDL': Buffer.from(`\uFEFF${DOCUMENT.replaceAll('\n', '\r\n')}`, 'utf16le'),
      'pasted.wsdl': `\n  ${DOCUMENT}`,
      'old.wsdl': wsdl({ Add: { input: '<part name="a" type="xs:int"/>' } }, { style: 'rpc', use: 'encoded' }),
    },
  });
  expect((await host.serviceIds()).filter((id) => id.endsWith('_GetInvoice')).sort()).toEqual([
    'pasted_GetInvoice',
    'wide_GetInvoice',
  ]);
  expect(await problemsOf(host)).toEqual([
    expect.stringMatching(/old\.wsdl:\d+: Add of Billing is left out: it is rpc\/encoded/),
  ]);
});
