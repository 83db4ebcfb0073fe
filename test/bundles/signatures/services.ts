import { DigestEngine, PadEngine } from '../../../bundles/signatures/engines/digest-engine.js';
import { HmacEngine } from '../../../bundles/signatures/engines/hmac-engine.js';
import { RsaEngine } from '../../../bundles/signatures/engines/rsa-engine.js';
import { SignaturesTransport } from '../../../bundles/signatures/transport/signatures-transport.js';
import { WorkerPool } from '../../../host/async/worker-pool.js';
import { callWith } from '../calls.js';

const ENGINES = {
  ClickWrap: DigestEngine,
  signaturePad: PadEngine,
  'HMAC-ClickWrap': HmacEngine,
  'Generic RSA': RsaEngine,
  CryptoAPI: RsaEngine,
  Netscape: RsaEngine,
};

/** The bundle's services in this process, configured with `properties` and called by `user`. */
export function services(properties = {}, user = { id: 'ada', groups: [] }) {
  const transport = new SignaturesTransport();
  transport.workers = new WorkerPool(() => ({ maxWorkers: 2, maxWorkerMemoryMb: 1024 }));
  transport.engines = Object.entries(ENGINES).map(([name, Engine]) => [{ 'signature.engine': name }, new Engine()]);
  for (const component of [transport, ...transport.engines.map(([, engine]) => engine)])
    component.activate?.({ properties });
  const run = async (name, inputs) =>
    (await transport.run(callWith(inputs, { description: { id: `signatures.${name}` }, user }))).parameters;
  const verify = async (form, secret) => (await run('verify', { form, secret })).signatures;
  return {
    run,
    verify,
    sign: async (form, inputs) => (await run('sign', { form, button: 'P.sign', accepted: 'true', ...inputs })).form,
    results: async (form, secret) => (await verify(form, secret)).map(({ result }) => result),
  };
}

export const XFDL = 'http://www.ibm.com/xmlns/prod/XFDL/8.0';
export const HMAC = 'engine=HMAC-ClickWrap; hashalg=sha256; HMACsigner=answer1; HMACSecret=answer3,answer2';

export const answers = (...texts) => ({ answers: texts.map((text, at) => ({ number: String(at + 1), text })) });

export const button = (settings = 'engine=ClickWrap', options = '', sid = 'sign') =>
  `<button sid="${sid}"><type>signature</type><signature>${sid}ed</signature>` +
  `<signformat>application/vnd.xfdl; ${settings}</signformat>${options}</button>`;

export const field = (sid, value = `${sid}-1`, options = '') =>
  `<field sid="${sid}"><value>${value}</value>${options}</field>`;

export const formOf = (items, otherPages = '') =>
  `<XFDL xmlns="${XFDL}" xmlns:x="urn:x"><page sid="P">${items}</page>${otherPages}</XFDL>`;

const ENTRIES = {
  items: 'itemtype',
  options: 'optiontype',
  namespaces: 'uri',
  groups: 'groupref',
  datagroups: 'datagroupref',
};

/** `filter('itemrefs', 'omit', 'a')` is a `<signitemrefs>`. */
export function filter(kind, mode, ...entries) {
  const name = ENTRIES[kind] ?? kind.slice(0, -1);
  return `<sign${kind}><filter>${mode}</filter>${entries.map((entry) => `<${name}>${entry}</${name}>`).join('')}</sign${kind}>`;
}

export const refusal = (message) => ({ code: 'INVALID_INPUT', message: expect.stringMatching(message) });

const MIMEDATA = /(?<=<mimedata encoding="base64">)[^<]+/;
export const recordIn = (form) => JSON.parse(Buffer.from(MIMEDATA.exec(form)[0], 'base64').toString());
export const withRecord = (form, changes) =>
  form.replace(MIMEDATA, Buffer.from(JSON.stringify({ ...recordIn(form), ...changes })).toString('base64'));
