// The checks on a call in which something is confined: its description, the reader that made that, or its transport.
import { ForbiddenError, type Credentials, type Row } from '../../../sdk/index.js';
import { ANY_NAME, type DefinedCall } from '../../../sdk/composition.js';
import type { Config } from '../../config/config.js';
import { isBelow, originOf, withoutLogin } from '../../config/origins.js';
import { asksOf, loginsNamedBy, readsOf } from '../catalog/asks.js';
import type { CatalogEntry } from '../catalog/entry.js';
import { factsOf, type TransportFacts } from '../catalog/provider-facts.js';
import type { CatalogView } from '../catalog/view.js';
import type { MappingContext } from '../mapping/compiled-mapping.js';
import type { InputRow } from '../mapping/rows.js';
import type { Confinement } from '../permissions/confinement.js';
import { eachOf } from '../permissions/permissions.js';
import { httpUrl, STEERING_HEADERS, withLoginOf } from './fetch-requests.js';
import { maskerFor, passwordsIn, storedSecretsIn } from './masking.js';

/** A shorter text would be found in any answer. */
const SHORTEST_MASKED = 4;

/** The values and secrets that a service's `run` is lent. */
export function configuredFor(
  { data }: Config,
  own: Confinement | undefined,
): Pick<DefinedCall, 'configured' | 'grant'> {
  if (!own) return { configured: { values: data.values, secrets: data.secrets } };
  const granted = (entries: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(entries).filter(([name]) => own.allows('secrets', name)));
  return {
    configured: { values: granted(data.values), secrets: granted(data.secrets) },
    grant: {
      granted: [...(own.grant.secrets ?? []), ...(data.teams[own.who.team ?? '']?.owns ?? [])],
      refusal: own.refusal('secrets', ANY_NAME),
    },
  };
}

/** The bounds of one call. */
export class ConfinedCall {
  private readonly facts?: TransportFacts;
  private readonly reads: ReturnType<typeof readsOf>;
  private readonly logins: readonly string[];
  private readonly isShipped: boolean;
  /** A shipped transport gets a connection's url with its login, if that goes nowhere but into the address. */
  private readonly getsWholeUrls: boolean;

  private constructor(
    readonly confinements: readonly Confinement[],
    /** That of its description, whose realms are apart from all others. */
    readonly owner: Confinement | undefined,
    { description }: CatalogEntry,
    view: CatalogView,
    private readonly config: Config,
  ) {
    const transport = view.transports.get(description.transportId);
    const facts = (this.facts = transport && factsOf(transport, 'IServiceTransport'));
    this.logins = loginsNamedBy(description, view.credentialsProviders.get(description.credentials?.providerId ?? ''));
    const reads = (this.reads = readsOf(description));
    this.isShipped = transport?.component.runnable.shipped === true;
    this.getsWholeUrls =
      this.isShipped && reads.urlTargets?.every((name) => facts?.addressParameters.includes(name)) === true;
  }

  /** Nothing, if nothing in the service is confined. It throws if the description alone goes beyond a grant. */
  static of(entry: CatalogEntry, view: CatalogView, config: Config): ConfinedCall | undefined {
    const asks = asksOf(entry, view, config);
    for (const [own, asked] of asks) for (const [kind, name] of eachOf(asked)) own.assert(kind, name);
    return asks.size === 0
      ? undefined
      : new ConfinedCall(
          [...asks.keys()],
          view.confinementsOf(entry, config)[0],
          entry,
          view,
          view.configFor(entry, config),
        );
  }

  /** The connections as its mappings may read them. */
  get connections(): MappingContext['connections'] {
    const { connections } = this.config.data;
    if (this.getsWholeUrls) return connections;
    return Object.fromEntries(
      Object.entries(connections).map(([name, { url = '' }]) => [name, { url: withoutLogin(url) }]),
    );
  }

  /** The origins at which a transport may present a login of its own, such as a client certificate. */
  get loginOrigins(): string[] {
    return Object.keys(this.config.data.connections)
      .filter((name) => this.confinements.every((own) => own.allows('connections', name)))
      .flatMap((name) => URL.parse(this.config.connectionUrl(name) ?? '')?.origin ?? []);
  }

  /** The logins that were sent for it: `credentials`, and those in the urls of its connections. */
  secretsIn(credentials: readonly Credentials[]): string[] {
    const stored = credentials.filter(({ realm }) => realm === undefined).flatMap(storedSecretsIn);
    const inUrls = this.reads.connections.flatMap((name) => {
      const address = this.config.connectionUrl(name) ?? '';
      const url = httpUrl(address);
      return [...passwordsIn(address), ...(url ? storedSecretsIn(withLoginOf(url, {})) : [])];
    });
    return [...stored, ...inUrls].filter(({ length }) => length >= SHORTEST_MASKED);
  }

  /** A team reads the traces of its own services, and any part of a connection's query may be a login. */
  get queries(): string[] {
    return this.reads.connections.flatMap((name) => /\?.+/.exec(this.config.connectionUrl(name) ?? '') ?? []);
  }

  /** Throws if the transport is about to be given a connection that is not granted, or a way past the address. */
  checkSent(sent: Row): void {
    // Read two bytes at a time, a login that comes back would not be recognised.
    const charset = this.logins.length + this.reads.connections.length > 0 && sent['response-charset'];
    if (typeof charset === 'string' && /utf-?(?:16|32)|ucs|unicode/i.test(charset))
      throw new ForbiddenError(
        'What is confined may not set that "response-charset". Set "charset" in the connection.',
      );
    for (const parameter of this.isShipped ? Object.keys(sent) : []) {
      const [, header = ''] = /^request-header-(.*)/i.exec(parameter) ?? [];
      if (STEERING_HEADERS.test(header) && sent[parameter] !== '')
        throw new ForbiddenError(`What is confined may not set the header "${header}". Give the address as the url.`);
    }
    for (const [parameter, usual] of Object.entries(this.facts?.connectionParameters ?? {})) {
      const given = sent[parameter] ?? '';
      if (typeof given !== 'string') throw new ForbiddenError(`"${parameter}" must be the name of a connection.`);
      const name = given.trim() || usual;
      for (const own of name === '' ? [] : this.confinements) own.assert('connections', name);
    }
  }

  /** Throws unless the address is at a granted origin or below a granted connection. A login stays below its own. */
  checkAddress(address: string): void {
    // Any other transport takes its address from a connection, which has been checked.
    if (this.facts?.connectionParameters && this.facts.addressParameters.length === 0) return;
    const url = URL.parse(address);
    if (!url) throw new ForbiddenError('The address of the call is not a URL, so it cannot be allowed.');
    for (const name of this.logins) {
      const home = this.config.connectionUrl(name) ?? '';
      if (URL.parse(home)?.origin !== originOf(url) || isBelow(url, home)) continue;
      throw new ForbiddenError(
        `What is confined may use the connection "${name}" only below its url, and this call leaves that.`,
      );
    }
    for (const own of this.confinements) if (own.connectionsAt(url, this.config).length === 0) own.assertMayReach(url);
  }

  /** What was sent and what came back, as the mapping may read them: without a login, or a session that it opened. */
  withoutLogins(sent: Row, returned: InputRow, credentials: readonly Credentials[]): [Row, InputRow] {
    const addresses = (this.facts?.addressParameters ?? []).flatMap((name) => {
      const address = sent[name];
      return this.getsWholeUrls && typeof address === 'string' ? [[name, withoutLogin(address)] as const] : [];
    });
    const secrets = this.secretsIn(credentials);
    const kept = Object.entries(returned).filter(([name]) => !/^response-header-set-cookie2?$/.test(name));
    return [
      { ...sent, ...Object.fromEntries(addresses) },
      secrets.length > 0 ? masked(Object.fromEntries(kept), maskerFor(secrets)) : returned,
    ];
  }
}

function masked(row: InputRow, mask: (text: string) => string): InputRow {
  const maskBytes = (base64: string): string =>
    Buffer.from(mask(Buffer.from(base64, 'base64').toString('latin1')), 'latin1').toString('base64');
  const cells = Object.entries(row).map(([name, value]) => {
    if (typeof value !== 'string') return [name, value?.map((each) => masked(each, mask)) ?? value];
    return [name, name.endsWith('-base64') ? maskBytes(value) : mask(value)];
  });
  return Object.fromEntries(cells) as InputRow;
}
