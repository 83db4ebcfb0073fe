// Checks SOAP messages against a WSDL's own schemas, with libxml2. It shares no code with the importer.
import fs from 'node:fs';
import path from 'node:path';
import { XmlBufferInputProvider, XmlDocument, xmlRegisterInputProvider, XsdValidator } from 'libxml2-wasm';

const NS = {
  w: 'http://schemas.xmlsoap.org/wsdl/',
  xs: 'http://www.w3.org/2001/XMLSchema',
  soap: 'http://schemas.xmlsoap.org/wsdl/soap/',
};
const files = new XmlBufferInputProvider({});
xmlRegisterInputProvider(files);
let wsdls = 0;

/** An element as a document of its own, with the prefixes that it inherits. */
function alone(element) {
  const own = element.nsDeclarations;
  const inherited = Object.entries(element.namespaces).filter(([prefix]) => !(prefix in own));
  const declarations = inherited.map(([prefix, uri]) => ` xmlns${prefix && `:${prefix}`}="${uri}"`);
  return element.toString({ format: false }).replace(/^<[^\s>/]+/, (start) => start + declarations.join(''));
}

/** The element of an rpc operation is in no schema, so one is made from its message. */
function rpcSchemas(wsdl) {
  const named = (kind, reference) => wsdl.get(`/*/w:${kind}[@name="${reference.replace(/.*:/, '')}"]`, NS);
  return wsdl.find('/*/w:binding[soap:binding/@style="rpc"]/w:operation', NS).map((bound) => {
    const [name, body] = [bound.attr('name').value, bound.get('w:input/soap:body', NS)];
    const input = named('portType', bound.parent.attr('type').value).get(`w:operation[@name="${name}"]/w:input`, NS);
    const parts = named('message', input.attr('message').value)
      .find('w:part[@type]', NS)
      .map((part) => {
        const [prefix, type] = part.attr('type').value.split(':');
        return `<xs:element name="${part.attr('name').value}" type="p:${type}" xmlns:p="${part.namespaces[prefix]}"/>`;
      });
    const namespace = (body.attr('namespace') ?? wsdl.root.attr('targetNamespace')).value;
    const element = `<xs:element name="${name}"><xs:complexType><xs:sequence>${parts.join('')}</xs:sequence></xs:complexType></xs:element>`;
    const imports = [...new Set(parts.map((part) => /xmlns:p="(.*?)"/.exec(part)[1]))]
      .filter((each) => each !== namespace)
      .map((each) => `<xs:import namespace="${each}"/>`);
    return {
      namespace,
      text: `<xs:schema xmlns:xs="${NS.xs}" targetNamespace="${namespace}">${imports.join('')}${element}</xs:schema>`,
    };
  });
}

/** Gives a function that lists what is wrong with the body and the headers of an envelope. */
export function validatorFor(file) {
  const base = `/wsdl-${++wsdls}`;
  const add = (name, content) => files.addBuffer(`${base}/${name}`, Buffer.from(content));
  const folder = path.dirname(file);
  for (const name of fs.readdirSync(folder).filter((each) => each.endsWith('.xsd')))
    add(name, fs.readFileSync(path.join(folder, name)));
  const wsdl = XmlDocument.fromBuffer(fs.readFileSync(file));
  const inline = wsdl
    .find('/*/w:types/xs:schema', NS)
    .map((schema) => ({ namespace: schema.attr('targetNamespace')?.value ?? 'urn:none', text: alone(schema) }));
  const schemas = [...inline, ...rpcSchemas(wsdl)];
  // libxml2 reads one file for each namespace, and must know that file before any schema imports the namespace.
  const namespaces = [...new Set(schemas.map(({ namespace }) => namespace))];
  const located = (text) =>
    text.replace(/<([\w:]*import) namespace="([^"]*)"\s*\/>/g, (all, tag, namespace) =>
      namespaces.includes(namespace)
        ? `<${tag} namespace="${namespace}" schemaLocation="ns${namespaces.indexOf(namespace)}"/>`
        : all,
    );
  schemas.forEach(({ text }, index) => add(`part${index}`, located(text)));
  const schemaOf = (attribute, children) => `<schema xmlns="${NS.xs}" ${attribute}>${children.join('')}</schema>`;
  namespaces.forEach((namespace, at) => {
    const parts = schemas.flatMap((each, index) =>
      each.namespace === namespace ? `<include schemaLocation="part${index}"/>` : [],
    );
    add(`ns${at}`, schemaOf(`targetNamespace="${namespace}"`, parts));
  });
  const all = schemaOf(
    '',
    namespaces.map((namespace, at) => `<import namespace="${namespace}" schemaLocation="ns${at}"/>`),
  );
  const validator = XsdValidator.fromDoc(XmlDocument.fromString(all, { url: `${base}/all` }));

  return (envelope) =>
    XmlDocument.fromString(envelope)
      .find('/*/*/*[not(contains(namespace-uri(), "addressing") or contains(namespace-uri(), "wssecurity"))]')
      .flatMap((element) => {
        try {
          validator.validate(XmlDocument.fromString(alone(element)));
          return [];
        } catch (error) {
          return [error.message.trim()];
        }
      });
}
