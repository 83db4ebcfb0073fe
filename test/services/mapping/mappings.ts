import { escapeXmlAttribute, escapeXmlText } from '../../../sdk/index.js';
import { readDescription } from '../../../host/services/descriptions/from-xml.js';
import { compileMapping } from '../../../host/services/mapping/compile.js';

export const seeded = { seed: 20_240_131, numRuns: 300 };
export const context = {
  user: { id: 'ada', email: 'ada@example.org', groups: ['hr', 'ops'], admin: false, anonymous: false },
  values: { url: 'http://127.0.0.1' },
  secrets: { key: 's3cret' },
};

/** `name`, `name:TYPE`, either with `!` if mandatory and then any elements, or `[list, ...columns]`. */
function parameter(spec) {
  const [written, ...columns] = [spec].flat();
  const [head, more = ''] = written.split(/(?=<)(.*)/s);
  const [id, type = 'STRING'] = head.replace('!', '').split(':');
  const nested = `<parameters>${columns.map(parameter).join('')}</parameters>`;
  return `<parameter><id>${id}</id><type>${type}</type><mandatory>${head.includes('!')}</mandatory>${more}${nested}</parameter>`;
}

/** A description whose inbound mappings start on line 2, and its outbound ones on the line after those. */
export function descriptionXml({ inputs = [], outputs = [], constants = {}, mapIn = '', mapOut = '', xmlns = '' }) {
  const fixed = Object.entries(constants).map(
    ([id, value]) => `<constant><id>${id}</id><value>${escapeXmlText(value)}</value></constant>`,
  );
  const side = (parameters, mappings) =>
    `<parameters>${parameters.map(parameter).join('')}</parameters>` +
    (mappings &&
      `<serviceMapping><constants>${fixed.join('')}</constants><mapping>${mappings}</mapping></serviceMapping>`);
  return `<serviceDescription ${xmlns}><id>s</id><transportId>t</transportId>
<inbound>${side(inputs, mapIn)}</inbound>
<outbound>${side(outputs, mapOut)}</outbound></serviceDescription>`;
}

export const describedBy = (parts) => readDescription(descriptionXml(parts), { location: 'folder/s.xml' }).description;
export const planOf = (parts) => compileMapping(describedBy(parts));

export const take = (type, ref, output, children = '') =>
  `<mapping source="transport:body" sourceType="${type}" sourceRef="${escapeXmlAttribute(ref)}" target="parameter:${output}">${children}</mapping>`;
export const column = (ref, output, children = '') =>
  `<mapping sourceRef="${escapeXmlAttribute(ref)}" target="parameter:${output}">${children}</mapping>`;
export const put = (input, ref, children = '') =>
  `<mapping source="parameter:${input}" targetRef="${escapeXmlAttribute(ref)}">${children}</mapping>`;
export const copy = (source, target, children = '') =>
  `<mapping source="${source}" target="${target}">${children}</mapping>`;

/** What one ref reads from a body. */
export const read = (type, body, ref, xmlns = '') =>
  planOf({ outputs: ['v'], mapOut: take(type, ref, 'v'), xmlns }).mapOut({}, { body }, context).v;

/** A function from inputs to the document that `mappings` write, starting from `template`. */
export function writer(type, inputs, mappings, template = '', xmlns = '') {
  const mapIn = `${copy('constant:t', 'transport:body')}<mapping target="transport:body" targetType="${type}">${mappings}</mapping>`;
  const plan = planOf({ inputs, constants: { t: template }, mapIn, xmlns });
  return (given) => plan.mapIn(plan.checkInputs(given), context).body;
}

/** What `action` throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown.');
}
