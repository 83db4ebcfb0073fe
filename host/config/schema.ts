import * as z from 'zod';
import { isOriginPattern } from './origins.js';

const MB = 1024 * 1024;
/** The longest delay that a timer can hold. */
const MAX_MS = 2 ** 31 - 1;

// `${NAME}` always gives text, so numbers and flags may arrive as text.
const fromText = (value: unknown): unknown =>
  typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
const whole = (min: number, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> =>
  z.preprocess(fromText, z.int().min(min).max(max));
const flag = z.preprocess((value) => (value === 'true' || value === 'false' ? value === 'true' : value), z.boolean());
const name = z.string().min(1);
const names = z.array(name);
const texts = z.record(z.string(), z.string());
const secret = z.string().min(16, 'it must have at least 16 characters; "openssl rand -hex 24" makes a good one');
const origin = z
  .string()
  .refine(
    isOriginPattern,
    'it must be an origin with no path, such as "https://crm.example.com" or "https://*.example.com"',
  );

const rule = z.strictObject({
  users: names.optional(),
  groups: names.optional(),
  special: z.array(z.enum(['anonymous', 'all-authenticated'])).optional(),
});

const patterns = z.array(name.regex(/^[^*]*\*?$/, 'a "*" may stand only at the end of a name'));

const grant = z.strictObject({
  connections: names.optional().describe('Connections and aliases. It never sees their logins.'),
  origins: z.array(origin).optional().describe('Where it may go with no stored login.'),
  services: patterns.optional().describe('What it may call, with the rights of its caller. A name may end in "*".'),
  secrets: names.optional().describe('Entries of "secrets" and "values".'),
  interfaces: names.optional().describe('Further interfaces and packages that it may take or give.'),
});

const server = z.strictObject({
  host: name.default('127.0.0.1').describe('The address to listen on. Without "auth" it must be loopback.'),
  port: whole(0, 65535).default(8080),
  allowedHosts: names.default([]).describe('Names besides loopback that the Host header may have.'),
  corsOrigins: z.array(origin).default([]).describe('Origins whose pages may call the API.'),
  cookieSecrets: z.array(secret).default([]).describe('The first seals credential cookies, and all open them.'),
  shutdownDelayMs: whole(0, MAX_MS).default(0).describe('How long to go on serving, unready, after SIGTERM.'),
});

const limits = z.strictObject({
  maxRequestBytes: whole(1).default(10 * MB),
  maxRequestRows: whole(1).default(250_000).describe('The entries of all arrays in a request.'),
  maxRequestValues: whole(1).default(1_000_000).describe('Those, and the members of all its objects.'),
  maxResponseBytes: whole(1).default(32 * MB),
  maxBufferedBytes: whole(1)
    .default(96 * MB)
    .describe('All large bodies in flight, together.'),
  stalledClientMs: whole(1, MAX_MS).default(30_000).describe('How long a client may send or read nothing.'),
  maxWorkers: whole(1, 64).default(2).describe('Threads for large mappings, forms and API documents.'),
  maxWorkerMemoryMb: whole(16).default(1024).describe('The heap of each such thread.'),
  maxQueuedLogBytes: whole(1)
    .default(8 * MB)
    .describe('Log lines that wait for whoever reads stderr.'),
  maxNesting: whole(1, 256).default(64).describe('Levels of objects and arrays in a request.'),
  maxBundleBytes: whole(1)
    .default(256 * MB)
    .describe('When unpacked. It is also the limit of a loose file.'),
  maxBundleFiles: whole(1).default(20_000),
  activateMs: whole(1, MAX_MS).default(20_000),
  configWaitMs: whole(0, MAX_MS)
    .default(2000)
    .describe('How long a new configuration waits for the updates that came with it.'),
  deactivateMs: whole(1, MAX_MS).default(5000),
  drainMs: whole(0, MAX_MS)
    .optional()
    .describe('How long calls may hold a retired component. Default: the longest timeoutMs.'),
  catalogMs: whole(1, MAX_MS).default(2000).describe('How long a coded catalog may take to answer.'),
});

const settings = z.record(z.string(), z.unknown());

const instance = z.strictObject({
  settings: settings.optional().describe("They overlay the bundle's."),
  connections: z.record(name, name).optional().describe('By the name that the bundle uses: the one that is meant.'),
});
const instanceName = name.regex(/^(?!general$)[A-Za-z][\w-]*$/, 'use letters, digits, "_" and "-", and not "general"');

const bundle = z.strictObject({
  settings: settings.optional().describe('Those that its manifest declares.'),
  instances: z.record(instanceName, instance).optional().describe('It runs once for each, as for several accounts.'),
  enabled: flag.optional(),
  required: flag.optional().describe('/readyz is 503 while it is not active.'),
  isolation: z.enum(['none', 'process', 'sandbox']).optional(),
  grant: grant.optional().describe('What it may use, if it is confined.'),
  breakingChanges: z.enum(['warn', 'refuse']).optional().describe('For an update that breaks a service in use.'),
  maxMemoryMb: whole(16).optional().describe('The heap of its child process. In the sandbox, all of its memory.'),
  maxProcesses: whole(1).optional().describe('The processes in its sandbox.'),
  maxDataMb: whole(1).optional().describe('What its data folder may hold, if it is sandboxed.'),
  maxBlockMs: whole(500).optional().describe('How long its child process may be unresponsive before it is replaced.'),
});

const team = z.strictObject({
  members: z.strictObject({ users: names.default([]), groups: names.default([]) }).prefault({}),
  owns: patterns.describe(
    'The names of its bundles, files, services, transports, components and groups. One may end in "*".',
  ),
  keys: names.default([]).describe('Files with public keys. If there are any, one of them must sign its bundles.'),
  isolation: z
    .enum(['none', 'process', 'sandbox'])
    .default('sandbox')
    .describe('For its bundles, unless bundles.NAME says. Only sandbox confines them and its files.'),
  grant: grant.optional().describe('What they may use, besides what bears a name that it owns.'),
});

const history = z.strictObject({
  folder: name.optional().describe('Default: "history" under --data. Replicas may share one. It is read at start.'),
  keep: whole(0, 1000).default(5).describe('Versions of each bundle and loose file. 0 switches the history off.'),
  maxBytes: whole(1).default(1024 * MB),
});

function isStoreUrl(text: string): boolean {
  const url = URL.parse(text);
  const isPlain = url !== null && /^(?:\?sslmode=(?:disable|no-verify|require|verify-full))?$/.test(url.search);
  return isPlain && /^postgres(?:ql)?:$/.test(url.protocol) && url.hostname !== '';
}

const store = z
  .strictObject({
    url: z
      .string()
      .refine(
        isStoreUrl,
        'it must be postgres://USER@HOST:PORT/DATABASE, with no parameter but sslmode=disable, no-verify or verify-full',
      )
      .optional()
      .describe('A PostgreSQL that replicas share. Default: embedded, under --data. It is read at start.'),
    username: name.optional(),
    password: z.string().optional(),
    ca: name.optional().describe("The authority of the server's certificate, as PEM text."),
    keys: z.array(secret).default([]).describe('The first encrypts what is stored, and all open it.'),
    maxAnswerBytes: whole(1, 64 * MB)
      .default(4 * MB)
      .describe('The largest answer that is kept for a key or a long call.'),
    maxBytes: whole(1)
      .default(1024 * MB)
      .describe('All such answers together.'),
    auditDays: whole(0, 36_500).default(90).describe('How long an audit event is kept. 0 switches the audit off.'),
    maxAuditEvents: whole(1).default(5_000_000).describe('Past this, the oldest go. Refusals may have a tenth of it.'),
  })
  .refine(({ url, keys }) => url === undefined || keys.length > 0, {
    path: ['keys'],
    error: 'a store with a url needs a key that all replicas share; "openssl rand -hex 24" makes a good one',
  });

const service = z.strictObject({
  timeoutMs: whole(1, MAX_MS - 1000).optional(),
  maxConcurrent: whole(1).optional(),
  discover: rule.optional(),
  invoke: rule.optional(),
  allowOrigins: z.array(origin).optional().describe('The only places where its calls may go.'),
  policies: z
    .record(z.string(), z.unknown())
    .optional()
    .describe('Settings by policy, such as cache, retry, breaker and rateLimit. false removes one.'),
  mayInvoke: names
    .optional()
    .describe("The services that it may call, whatever its own caller's rights. One may end in *."),
  forwardAuthorization: flag.optional().describe("Lets a credentials provider see the caller's own token."),
});

/** Bundles are given a connection as texts, so its flags become text too. */
const connection = z
  .object({
    console: z.union([z.boolean(), z.string()]).transform(String).optional().describe('true lets the console use it.'),
    perUser: z
      .literal([true, false, 'true', 'false', 'exchange'], 'it must be true, false or exchange')
      .transform(String)
      .optional()
      .describe("true calls with each user's own account, and exchange trades the caller's token."),
  })
  .catchall(z.string())
  .superRefine((entry, context) => {
    if ((entry.perUser ?? 'false') === 'false') return;
    const addresses = ['url', 'tokenUrl', ...(entry.perUser === 'true' ? ['authorizationUrl'] : [])];
    const isWeb = (key: string): boolean => /^https?:$/.test(URL.parse(entry[key] ?? '')?.protocol ?? '');
    const lacks = [
      ...addresses.filter((key) => !isWeb(key)).map((key) => `an http or https "${key}"`),
      ...(entry.clientId ? [] : ['a "clientId"']),
    ];
    if (lacks.length > 0)
      context.addIssue({ code: 'custom', path: ['perUser'], message: `it needs ${lacks.join(' and ')} beside it` });
  }) as z.ZodType<Record<string, string>>;

const auth = z
  .strictObject({
    tokens: z
      .array(
        z.strictObject({
          token: secret,
          user: name,
          email: name.optional(),
          org: name.optional(),
          groups: names.default([]),
          admin: flag.default(false),
        }),
      )
      .refine((list) => new Set(list.map(({ token }) => token)).size === list.length, 'two entries have the same token')
      .default([]),
    oidc: z
      .strictObject({
        issuer: z.url({ protocol: /^https?$/ }),
        audience: name,
        userClaim: name.default('sub'),
        groupsClaim: name.default('groups').describe('A claim, or a path into one, such as realm_access.roles.'),
        emailClaim: name.default('email'),
        adminGroup: name.optional(),
        clientId: name
          .optional()
          .describe('A public client at the provider, through which the console signs users in.'),
        scope: name.optional().describe('The scopes that the console and MCP clients ask for, with spaces between.'),
        signInParameters: z
          .record(z.string(), z.string())
          .default({})
          .describe("More parameters for the console's sign-in, such as resource or audience."),
        staleKeysMs: whole(0, MAX_MS)
          .default(86_400_000)
          .describe('How long the last keys serve while the issuer is down.'),
      })
      .optional(),
    metricsToken: secret.optional().describe('Opens /metrics alone.'),
  })
  .describe('With no "auth", the host serves only loopback and every caller is an admin.');

/** The configuration file. */
export const configSchema = z.strictObject({
  $schema: z.string().optional(),
  version: z.literal(1, 'this release reads version 1; upgrade Plugbay for a later one').default(1),
  server: server.prefault({}),
  limits: limits.prefault({}),
  log: z.strictObject({ level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info') }).prefault({}),
  bundles: z.record(z.string(), bundle).default({}).describe('By bundle name, each merged over "*".'),
  history: history
    .prefault({})
    .describe('The last good versions, which run in place of a broken file after a restart.'),
  store: store.prefault({}).describe('What the host remembers: keys, long calls, the audit, and who calls what.'),
  components: z
    .record(z.string(), z.record(z.string(), z.unknown()))
    .default({})
    .describe('Properties, by component name.'),
  values: texts.default({}).describe('Read by config:NAME in a mapping.'),
  secrets: texts.default({}).describe('Read by secret:NAME in a mapping.'),
  credentials: z.record(z.string(), texts).default({}).describe('By alias.'),
  connections: z.record(z.string(), connection).default({}).describe('By name: a "url", and the keys of its login.'),
  auth: auth.optional(),
  teams: z.record(name, team).default({}).describe('Who owns which names, and may deploy them over HTTP.'),
  services: z.record(z.string(), service).default({}).describe('By service id, each merged over "*".'),
  groups: z.record(z.string(), service).default({}).describe('Settings for every service of a group, by its id.'),
  egress: z
    .strictObject({ allow: z.array(z.strictObject({ origin, methods: names.optional() })) })
    .optional()
    .describe('If set, the only places where a call may go.'),
  trustedKeys: names.default([]).describe('Files with public keys. If there are any, bundles must be signed.'),
  allowUnsignedFiles: flag.default(false),
});

type Written = z.output<typeof configSchema>;
export interface ConfigData extends Written {
  /** Set while restrictions that the file no longer has are kept. A call must pass these rules as well as the others. */
  readonly lapsing?: Pick<Written, 'services' | 'groups'>;
}
export type AccessRule = z.output<typeof rule>;
