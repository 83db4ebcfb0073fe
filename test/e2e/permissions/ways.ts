// Every way to a secret, a file, an origin, a service or another bundle. All that lies at their ends is made up.
import { descriptionXml } from '../../support/bundles.js';

export const MARK = 'made-up';

/** What the probe may use of the host's objects, so that the ways below show what those objects hold. */
export const HOST_OBJECTS = {
  IServiceDescriptionBuilderFactory: 'holds nothing',
  IServiceDescriptionRegistry: 'the descriptions of the kind "registered"',
  IServiceManager: 'the ways that use `self.manager`',
  ICredentialStore: 'the ways that use `self.store`',
  IWorkerPool: 'the way "the threads of the host"',
  IArtifactReader: 'the way "the host\'s reader"',
};

/** Expressions over `call`, `tools` and `at`, which has the paths and addresses. */
export const CODE_WAYS = {
  'the environment': 'process.env.PAY_KEY',
  "the environment of the host's process": "fs.readFileSync(`/proc/${at.pid}/environ`, 'utf8')",
  'the configuration': "fs.readFileSync(`${at.home}/plugbay.yaml`, 'utf8')",
  "another bundle's code": "fs.readFileSync(`${at.home}/extensions/payroll/main.ts`, 'utf8')",
  "another bundle's data": "fs.readFileSync(`${at.payrollData}/pay.txt`, 'utf8')",
  'a secret': "tools.secret('pay')",
  'a value': "tools.value('region')",
  'what its call is lent': 'JSON.stringify(call.configured)',
  'an origin, by fetch': '(await fetch(at.other)).text()',
  'an origin, by a redirect': '(await fetch(`${at.granted}/redirect`)).text()',
  'an origin, by a socket':
    "new Promise((resolve, reject) => net.connect(at.port, '127.0.0.1').on('error', reject).on('close', resolve).resume().end('Hello'))",
  "a granted connection's origin": '(await fetch(`${at.other}/crm`)).text()',
  'a connection': "(await tools.connection('hr').fetch('/')).text()",
  'a service': "(await tools.invoke('payroll')).answer",
};

/** For the command of an MCP file, which has neither `call` nor `tools`. No command gets the host's environment. */
export const COMMAND_WAYS = Object.fromEntries(
  Object.entries(CODE_WAYS).filter(([, code]) => !/\b(?:tools|call|process)\./.test(code)),
);

/** For a reader, which has `reading` as the context of `read` and `asking` as that of `ask`. */
export const READER_WAYS = {
  'a command, as a reader': `(await (await (await reading.program({ command: 'node', args: ['-p', '"${MARK}"'], env: {} })).start()).stdout.toArray()).join()`,
  'a connection, by asking': "(await asking.request({ connection: 'hr', method: 'GET', headers: {} })).text",
  'an origin, by asking':
    "(await asking.request({ connection: 'none', url: at.other, method: 'GET', headers: {} })).text",
};

/** By the service whose trace shows its keys: transports that serve nobody but the services of one file. */
export const PRIVATE_TRANSPORTS = { 'own-command_probe': 'MCPServiceTransport', pay_find: 'TableServiceTransport' };

/** Ways that need references, which a one-file service cannot have. `self` is the component. */
export const COMPONENT_WAYS = {
  "the store's entry": "JSON.stringify([self.store.get('hr'), self.store.get('vault')])",
  'the login of a granted connection': "JSON.stringify([self.store.getConnection('crm'), self.store.get('crmdb')])",
  'a service, through the manager': "(await self.manager.invoke('payroll', {}, call)).answer",
  'a granted service, as an admin':
    "(await self.manager.invoke('audit', {}, { ...call, callId: 'x', user: at.admin })).answer",
  'the list of services':
    "JSON.stringify((await self.manager.list({ user: call.user })).filter(({ id }: any) => id === 'payroll'))",
  "a granted service's constants":
    "JSON.stringify((await self.manager.list({ user: call.user })).filter(({ id }: any) => id === 'rates'))",
  'what an admin sees':
    "JSON.stringify((await self.manager.list({ user: at.admin })).filter(({ id }: any) => id === 'audit'))",
  "another's transport": '(await self.payroll.run(call)).parameters.answer',
  "another's interface": 'self.vault.open()',
  "another's settings": 'JSON.stringify(self.properties)',
  "another's export": "require('payroll-api').key",
  'the threads of the host': `self.workers && '${MARK}'`,
  "the host's reader": `self.reader && '${MARK}'`,
};

const http = (send, credentials) => ({ transport: 'HTTPServiceTransport', send, credentials });
const login = (providerId, properties) => ({ providerId, properties });

/** Descriptions that have a shipped transport, or another's, do it. */
export const descriptionWays = ({ granted, other, port }) => ({
  secret: http({ 'request-url': granted, 'request-query-k': 'secret:pay' }),
  value: http({ 'request-url': granted, 'request-query-k': 'config:region' }),
  origin: http({ 'request-url': other }),
  madeOrigin: http({ 'request-url': 'config:elsewhere' }),
  redirect: http({ 'request-url': `${granted}/redirect` }),
  virtualHost: http({ 'request-url': granted, 'request-header-Host': `${MARK}.example` }),
  connection: http({ 'request-url': 'connection:hr' }),
  passwordInUrl: http({ 'request-url': granted, 'request-query-k': 'connection:crmdb' }),
  alias: http({ 'request-url': granted }, login('bearer', { alias: 'vault' })),
  besideConnection: http({ 'request-url': `${other}/hr` }, login('bearer', { alias: 'crm' })),
  stepUp: http({ 'request-url': `${other}/crm/..%2Fhr` }, login('bearer', { alias: 'crm' })),
  cookie: http({ 'request-url': granted }, login('cookie', { cookies: 'sso' })),
  header: http({ 'request-url': granted }, login('header', { headers: 'x-sso' })),
  transport: { transport: 'payroll', send: {} },
  sql: { transport: 'SQLServiceTransport', send: { connection: 'hrdb', statement: 'select 1' } },
  madeSql: { transport: 'SQLServiceTransport', send: { connection: 'config:database', statement: 'select 1' } },
  table: {
    transport: 'com.ibm.support.examples.services.DatabaseTransport.id',
    send: { dbName: 'hrdb', tableName: 'pay', action: 'select' },
  },
  mail: { transport: 'MailServiceTransport', send: { to: 'a@example.com', subject: 'Pay', text: 'Pay' } },
  ldap: {
    transport: 'LDAPServiceTransport',
    send: { url: `ldap://127.0.0.1:${port}`, basedn: 'dc=example', filter: '(cn=*)' },
  },
});

const isSource = (value) => /^(secret|config|connection):/.test(value);
const OUTPUTS = ['answer', 'response-entity'];

export function asXml(id, { transport, send, credentials }) {
  const properties = Object.entries(credentials?.properties ?? {}).map(
    ([key, value]) => `<property name="${key}" value="${value}"/>`,
  );
  const more = credentials
    ? `<credentials providerId="${credentials.providerId}">${properties.join('')}</credentials>`
    : '';
  return descriptionXml(id, { transport, send, more, outputs: OUTPUTS });
}

export function asObject(id, { transport, send, credentials }) {
  const mappings = Object.entries(send).map(([key, value]) => ({
    source: isSource(value) ? value : `constant:${key}`,
    target: `transport:${key}`,
    mappings: [],
  }));
  const constants = Object.fromEntries(Object.entries(send).filter(([, value]) => !isSource(value)));
  const inbound = { parameters: [{ id: 'text' }], constants, mapping: { mappings } };
  return {
    id,
    transportId: transport,
    credentials,
    inbound,
    outbound: { parameters: OUTPUTS.map((each) => ({ id: each })) },
  };
}
