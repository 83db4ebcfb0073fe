import { eventually } from './wait.js';

const escapeXml = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const parameters = (ids) =>
  `<parameters>${ids.map((id) => `<parameter><id>${id}</id></parameter>`).join('')}</parameters>`;

/**
 * A description with the input `text` and the output `answer`, unless others are given. `send` maps each transport
 * parameter from a source such as `secret:key`, or else from a constant.
 */
export function descriptionXml(
  id,
  { transport = id, name = id, inputs = ['text'], outputs = ['answer'], send = {}, more = '' } = {},
) {
  const isSource = (value) => /^(parameter|secret|config|user|connection|setting):/.test(value);
  const entries = Object.entries(send);
  const constants = entries
    .filter(([, value]) => !isSource(value))
    .map(([key, value]) => `<constant><id>${key}</id><value>${escapeXml(value)}</value></constant>`);
  const mappings = entries.map(
    ([key, value]) => `<mapping source="${isSource(value) ? value : `constant:${key}`}" target="transport:${key}"/>`,
  );
  const mapping = `<serviceMapping><constants>${constants.join('')}</constants><mapping>${mappings.join('')}</mapping></serviceMapping>`;
  return `<serviceDescription>
    <id>${id}</id><transportId>${transport}</transportId><name xml:lang="en">${escapeXml(name)}</name>${more}
    <inbound>${parameters(inputs)}${entries.length > 0 ? mapping : ''}</inbound>
    <outbound>${parameters(outputs)}</outbound>
  </serviceDescription>`;
}

/** A description that makes an HTTP request and gives the body as `response-entity`. */
export const httpDescription = (id, send, options = {}) =>
  descriptionXml(id, { transport: 'HTTPServiceTransport', outputs: ['response-entity'], send, ...options });

/** A bundle of one component, whose class has `members`. `component` and `plugbay` add to its manifest. */
export function componentBundle(name, members, { version = '1.0.0', top = '', component, plugbay, files } = {}) {
  const components = [{ name: `${name}.main`, module: 'main.ts', ...component }];
  return {
    'package.json': JSON.stringify({ name, version, plugbay: { components, ...plugbay } }),
    'main.ts': `${top}\nexport default class Main {\n${members}\n}`,
    ...files,
  };
}

/** A bundle with the service `name`, whose `answer` is what `body` returns. The body sees `call` and `text`. */
export function serviceBundle(name, body, { members = '', references, ...options } = {}) {
  const run = `async answer(call: any, text: string) { ${body} }
    async run(call: any) { return { parameters: { answer: await this.answer(call, call.parameters.text) } }; }`;
  return componentBundle(name, `${run}\ngetId() { return '${name}'; }\n${members}`, {
    ...options,
    component: { provides: ['IServiceTransport'], references, ...options.component },
    plugbay: { catalog: { descriptions: ['service.xml'] }, ...options.plugbay },
    files: { 'service.xml': descriptionXml(name), ...options.files },
  });
}

/** A reference that sets the field of its own name. */
export const field = (name, interfaceName, rest) => ({ name, interface: interfaceName, field: name, ...rest });

export const answerOf = async (host, id, text, options) => (await host.outputs(id, { text }, options)).answer;

export const answersWith = (host, id, answer, text) =>
  eventually(async () => expect(await answerOf(host, id, text)).toBe(answer));

/** The status and code of a refusal, with its detail. */
export const refusal = (status, code, detail = /./) => ({
  status,
  body: { code, detail: expect.stringMatching(detail) },
});

/** The host's JSON log lines so far. */
export const logLines = (host) =>
  host
    .log()
    .split('\n')
    .slice(0, -1)
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
