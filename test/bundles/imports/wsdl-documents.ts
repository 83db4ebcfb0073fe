import path from 'node:path';
import { tempFolder } from '../../support/folders.js';
import { startHost } from '../../support/host.js';
import { webServer } from '../../support/servers.js';
import { validatorFor } from './wsdl-validator.js';

export const BILLING = 'urn:example:billing';
export const ENVELOPES = {
  1.1: 'http://schemas.xmlsoap.org/soap/envelope/',
  1.2: 'http://www.w3.org/2003/05/soap-envelope',
};

export const element = (name, type = 'xs:string', more = '') => `<xs:element name="${name}" type="${type}" ${more}/>`;
export const sequence = (...children) => `<xs:sequence>${children.join('\n')}</xs:sequence>`;
export const holder = (name, content, more = '') =>
  `<xs:element name="${name}" ${more}><xs:complexType>${content}</xs:complexType></xs:element>`;
export const type = (name, content, more = '') => `<xs:complexType name="${name}" ${more}>${content}</xs:complexType>`;
export const schema = (content, attributes = `targetNamespace="${BILLING}" elementFormDefault="qualified"`) =>
  `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" ${attributes}>\n${content}\n</xs:schema>`;

/** A WSDL. Each operation is `{ input, output }`, the content of its wrappers, or for rpc the parts of its messages. */
export function wsdl(
  operations,
  { types = '', version = 1.1, style = 'document', use = 'literal', inBinding = '' } = {},
) {
  const each = (write) =>
    Object.entries(operations)
      .map(([name, operation]) => write(name, operation))
      .join('\n');
  const isRpc = style === 'rpc';
  const message = (name, content) =>
    `<message name="${name}">${isRpc ? content : `<part name="parameters" element="b:${name}"/>`}</message>`;
  const body = `<soap:body use="${use}"${isRpc ? ` namespace="${BILLING}"` : ''}/>`;
  const wrappers = isRpc
    ? ''
    : each((name, { input = '', output = '' }) => holder(name, input) + holder(`${name}Response`, output));
  return `<?xml version="1.0" encoding="UTF-8"?>
<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:b="${BILLING}" targetNamespace="${BILLING}"
  xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap${version === 1.2 ? '12' : ''}/">
<types>${schema(types + wrappers)}</types>
${each((name, { input = '', output = '' }) => message(name, input) + message(`${name}Response`, output))}
${each((name, { header }) => (header ? `<message name="${name}Header"><part name="${header}" element="b:${header}"/></message>` : ''))}
<portType name="Billing">
${each((name) => `<operation name="${name}"><input message="b:${name}"/><output message="b:${name}Response"/></operation>`)}
</portType>
<binding name="Binding" type="b:Billing">${inBinding}
<soap:binding style="${style}" transport="http://schemas.xmlsoap.org/soap/http"/>
${each((name, { header }) => {
  const both = body + (header ? `<soap:header message="b:${name}Header" part="${header}" use="literal"/>` : '');
  return `<operation name="${name}"><soap:operation soapAction="urn:do:${name}"/><input>${both}</input><output>${both}</output></operation>`;
})}
</binding>
<service name="Billing"><port name="Port" binding="b:Binding"><soap:address location="http://billing.invalid/soap"/></port></service>
</definitions>`;
}

export const envelope = (body, { version = 1.1, header = '', status = 200 } = {}) => ({
  status,
  headers: { 'content-type': 'text/xml' },
  body: `<E:Envelope xmlns:E="${ENVELOPES[version]}"><E:Header>${header}</E:Header><E:Body>${body}</E:Body></E:Envelope>`,
});

/** A host with `document` as `billing.wsdl`, connected to a server that records what it is sent. */
export async function hostWithWsdl(document, { reply = () => envelope(''), login, files } = {}) {
  const all = { 'billing.wsdl': document, ...files };
  const validate = validatorFor(path.join(tempFolder(all), 'billing.wsdl'));
  const far = await webServer(reply);
  const host = await startHost({ files: all, config: { connections: { billing: { url: far.url, ...login } } } });
  return {
    host,
    far,
    /** What a successful call sends, once it has passed the WSDL's own schemas. `text` is that without its prefixes. */
    async sent(name, inputs) {
      await host.outputs(`billing_${name}`, inputs);
      const request = far.seen.at(-1);
      expect(validate(request.body)).toEqual([]);
      const text = request.body.replace(/ xmlns(:\w+)?="[^"]*"/g, '').replace(/(<\/?| )\w+:/g, '$1');
      return { ...request, text: /<Envelope>([^]*)<\/Envelope>/.exec(text)[1] };
    },
    describe: async (name) => (await host.get(`/api/services/billing_${name}`)).body,
  };
}
