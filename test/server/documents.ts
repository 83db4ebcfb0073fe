import { webServer } from '../support/servers.js';

export const KEY = 'stored-key-123';

/** A server that answers every request with one pet. */
export const petApi = () =>
  webServer(() => ({ headers: { 'content-type': 'application/json' }, body: '{"name":"Rex"}' }));

/** An OpenAPI document whose API takes a key, with one operation that works and one that cannot. */
export const petDocument = (url, { summary = 'Find a pet', parameters = [], schema } = {}) =>
  JSON.stringify(
    {
      openapi: '3.0.3',
      info: { title: 'Pets', version: '1' },
      servers: [{ url }],
      components: { securitySchemes: { key: { type: 'apiKey', in: 'header', name: 'X-Key' } } },
      security: [{ key: [] }],
      paths: {
        '/pets/{id}': {
          get: {
            operationId: 'find',
            summary,
            parameters: [{ name: 'id', in: 'path', required: true, schema: { type: 'string' } }, ...parameters],
            responses: {
              200: {
                description: 'A pet',
                content: { 'application/json': { schema: schema ?? { properties: { name: { type: 'string' } } } } },
              },
            },
          },
        },
        '/broken': { get: { operationId: 'broken', parameters: [{ $ref: '#/nowhere' }], responses: {} } },
      },
    },
    undefined,
    2,
  );

export const GREETER_XSD = `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:greeter" elementFormDefault="qualified">
  <element name="Greet"><complexType><sequence><element name="name" type="string"/></sequence></complexType></element>
  <element name="GreetResponse"><complexType><sequence><element name="text" type="string"/></sequence></complexType></element>
</schema>`;

/** A WSDL whose types are in `greeter.xsd`. */
export const greeterWsdl = (url) => `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:t="urn:greeter"
    xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" targetNamespace="urn:greeter">
  <types><schema xmlns="http://www.w3.org/2001/XMLSchema"><import namespace="urn:greeter" schemaLocation="greeter.xsd"/></schema></types>
  <message name="In"><part name="body" element="t:Greet"/></message>
  <message name="Out"><part name="body" element="t:GreetResponse"/></message>
  <portType name="Greeter"><operation name="Greet"><input message="t:In"/><output message="t:Out"/></operation></portType>
  <binding name="Soap" type="t:Greeter">
    <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
    <operation name="Greet"><soap:operation soapAction="greet"/><input><soap:body use="literal"/></input><output><soap:body use="literal"/></output></operation>
  </binding>
  <service name="Greeter"><port name="Soap" binding="t:Soap"><soap:address location="${url}"/></port></service>
</definitions>`;

export const greeterApi = () =>
  webServer(() => ({
    headers: { 'content-type': 'text/xml' },
    body: '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><GreetResponse xmlns="urn:greeter"><text>Hi</text></GreetResponse></Body></Envelope>',
  }));
