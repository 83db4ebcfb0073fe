import type { IServiceCredentialsProvider, IServiceDescription, IUser } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { isWired, type Instance } from '../../framework/index.js';
import { messageOf } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { withLogins } from '../../config/logins.js';
import { factsOf } from './provider-facts.js';
import { mappingOfCoded, needsOf } from '../mapping/cache.js';
import type { Needs } from '../mapping/compiled-mapping.js';
import { eachOf } from '../permissions/permissions.js';
import { asksOf } from './asks.js';
import type { CatalogEntry } from './entry.js';
import type { CatalogView } from './view.js';
import { whyPoliciesFail } from './policy-checks.js';
import { WAIT_FOR_STORE, whyAwaited } from './wait.js';

/** Whether a description has a property which its provider says is the name of a stored secret. */
export function namesStoredLogin({ credentials }: IServiceDescription, provider: Instance): boolean {
  const named = factsOf(provider, 'IServiceCredentialsProvider').storedSecretProperties;
  return named?.some((name) => credentials?.properties[name] !== undefined) === true;
}

/** A provider that can reach the store is taken to use it, unless it says which descriptions do. */
function usesStoredLogin(description: IServiceDescription, view: CatalogView): boolean {
  const { credentials } = description;
  const provider = credentials && view.credentialsProviders.get(credentials.providerId);
  if (!provider) return false;
  if (credentials.properties.alias !== undefined || namesStoredLogin(description, provider)) return true;
  if (factsOf(provider, 'IServiceCredentialsProvider').storedSecretProperties) return false;
  return provider.reach().some(({ component }) => component.declaration.provides.includes('ICredentialStore'));
}

/** What the service's credentials provider says that it lacks. One that throws or is isolated says so when it is called. */
function whyNoLogin({ credentials }: IServiceDescription, view: CatalogView): string | undefined {
  const instance = credentials && view.credentialsProviders.get(credentials.providerId);
  try {
    const why: unknown = instance?.use((provider: IServiceCredentialsProvider) =>
      provider.whyUnavailable?.(credentials?.properties ?? {}),
    );
    if (typeof why === 'string') return why;
    if (why) Promise.resolve(why).catch(() => {});
  } catch {
    // `resolve` has the last word.
  }
  return undefined;
}

const needsIn = ({ coded, description }: CatalogEntry): Needs =>
  coded ? mappingOfCoded(description).needs : needsOf(description);

const callerSets = (entry: CatalogEntry, parameter: string): boolean =>
  needsIn(entry).callerTargets.includes(parameter);

/** The parameter by which a user who is no admin could send this service's call to any server, if there is one. */
export function unboundedAddress(
  user: IUser,
  entry: CatalogEntry,
  view: CatalogView,
  config: Config,
): string | undefined {
  const { id, transportId } = entry.description;
  const transport = user.admin ? undefined : view.transports.get(transportId);
  if (!transport || config.data.egress || config.service(id, entry.groupId).allowOrigins) return undefined;
  try {
    return factsOf(transport, 'IServiceTransport').addressParameters.find((name) => callerSets(entry, name));
  } catch {
    // A mapping that does not compile makes the service unavailable.
    return undefined;
  }
}

function whyUngranted(entry: CatalogEntry, view: CatalogView, config: Config): string | undefined {
  for (const [own, asked] of asksOf(entry, view, config)) {
    const [first] = eachOf(own.missing(asked) ?? {});
    if (first) return own.refusal(...first);
  }
  return undefined;
}

/** A suggestion must not tell a confined bundle what others provide. */
function transportsKnownTo(entry: CatalogEntry, view: CatalogView): string[] {
  const party = view.confinementOf(entry)?.party;
  const isKnown = (transport: Instance): boolean =>
    party === undefined || transport.component.runnable.shipped || view.confinementOf(transport)?.party === party;
  return [...view.transports].flatMap(([id, transport]) => (isKnown(transport) ? id : []));
}

function whyProviderAwaited(entry: CatalogEntry, view: CatalogView, config: Config): string | undefined {
  const { id, transportId, credentials } = entry.description;
  const { awaited, transports, credentialsProviders: providers, interceptors } = view;
  const policies = config.service(id, entry.groupId).policies.map((policy) => policy.id);
  const logins = credentials ? [credentials.providerId] : [];
  return [
    // Nearly every bundle has a transport, so doubting the shipped ones too would leave little to serve.
    transports.has(transportId) ? undefined : whyAwaited(awaited, 'IServiceTransport', `transport "${transportId}"`),
    ...logins.map((each) =>
      whyAwaited(awaited, 'IServiceCredentialsProvider', `credentials provider "${each}"`, providers.get(each)),
    ),
    ...policies.map((each) =>
      whyAwaited(awaited, 'IServiceCallInterceptor', `policy "${each}"`, interceptors.get(each)),
    ),
  ].find((reason) => reason !== undefined);
}

/** Why a service cannot be called now, or `undefined` if it can. `pointsToWhy` is off where `plugbay why` would not help. */
export function whyUnavailable(
  entry: CatalogEntry,
  view: CatalogView,
  given: Config,
  pointsToWhy = true,
): string | undefined {
  const { id, transportId, credentials } = entry.description;
  const config = view.configFor(entry, given);
  const ask = pointsToWhy ? ` An admin can ask "plugbay why ${id}".` : '';
  if (entry.bundle !== undefined && !isWired(view.snapshot.bundles.get(entry.bundle))) {
    return `Its bundle "${entry.bundle}" is not running.${ask}`;
  }
  const ungranted = whyUngranted(entry, view, given);
  if ((ungranted ?? entry.unavailable) !== undefined) return ungranted ?? entry.unavailable;
  // Its callers may not know of the services that it uses, so those are not named.
  const { misfit, reaches = [] } = entry.derivation ?? {};
  const next = view.awaited.length > 0 ? ` ${WAIT_FOR_STORE}` : ask;
  if (misfit) return `A service that it uses is missing, or does not fit what its file says.${next}`;
  const isDown = (source: CatalogEntry): boolean =>
    whyUnavailable(source.derivation ? { ...source, derivation: undefined } : source, view, given) !== undefined;
  if (reaches.some(isDown)) return `A service that it uses is unavailable.${next}`;
  const awaited = view.awaited.length > 0 ? whyProviderAwaited(entry, view, config) : undefined;
  if (awaited !== undefined) return awaited;
  const transport = view.transports.get(transportId);
  if (!transport) {
    const remedy =
      view.remedyFor('IServiceTransport', transportId) ||
      didYouMean(transportId, transportsKnownTo(entry, view)) ||
      ` Install it.${ask}`;
    return `Its transport "${transportId}" is not running.${remedy}`;
  }
  const { providerIds, addressParameters, fixedParameters } = factsOf(transport, 'IServiceTransport');
  if (credentials) {
    const { providerId } = credentials;
    if (!providerIds.includes(providerId) && !providerIds.includes('*')) {
      const remedy = providerIds.length > 0 ? `Use one of: ${providerIds.join(', ')}.` : 'Remove <credentials>.';
      return `Its transport "${transportId}" does not allow the credentials provider "${providerId}". ${remedy}`;
    }
    if (!view.credentialsProviders.has(providerId)) {
      const remedy =
        view.remedyFor('IServiceCredentialsProvider', providerId) ||
        didYouMean(providerId, view.credentialsProviders.keys()) ||
        ' Install the bundle that provides it.';
      return `Its credentials provider "${providerId}" is not running.${remedy}`;
    }
  }

  const { policies, allowOrigins } = config.service(id, entry.groupId);
  const lapse = policies.length > 0 ? whyPoliciesFail(policies, view.interceptors) : undefined;
  if (lapse !== undefined) return lapse;

  let needs: Needs;
  try {
    needs = needsIn(entry);
  } catch (error) {
    return `Its mapping does not compile: ${messageOf(error)}`;
  }
  for (const [section, names] of [
    ['values', needs.valueNames],
    ['secrets', needs.secretNames],
  ] as const) {
    const missing = names.find((name) => !Object.hasOwn(config.data[section], name));
    if (missing !== undefined)
      return `Its mapping reads "${missing}", which is not set. Add it under "${section}" in the configuration.`;
  }
  const { settings = {}, secrets = [] } = entry.setup ?? {};
  const undeclared = needs.settingNames.find((name) => !Object.hasOwn(settings, name));
  if (undeclared !== undefined)
    return `Its mapping reads the setting "${undeclared}", which its bundle does not declare. Add it to "plugbay.settings" in the bundle's package.json.`;
  const unconnected = needs.connectionNames.find((name) => config.connectionUrl(name) === undefined);
  if (unconnected !== undefined) {
    return (
      `Its connection "${unconnected}" has no url. Add it to the configuration: ` +
      `connections: { ${JSON.stringify(unconnected)}: { url: "https://…" } }`
    );
  }
  const noLogin = credentials && withLogins(config.data, () => whyNoLogin(entry.description, view));
  if (noLogin !== undefined) return noLogin;
  const isCallers = (name: string): boolean => callerSets(entry, name);
  const unfixed = fixedParameters.find(isCallers);
  if (unfixed !== undefined) {
    return `It lets the caller set "${unfixed}", which "${transportId}" takes only from the description. Map a constant to it.`;
  }
  const usesSecret =
    needs.secretNames.length + needs.connectionNames.length > 0 ||
    needs.settingNames.some((name) => secrets.includes(name)) ||
    usesStoredLogin(entry.description, view);
  const open = usesSecret && !allowOrigins ? addressParameters.find(isCallers) : undefined;
  if (open === undefined) return undefined;
  return (
    `It uses a stored secret and lets the caller set "${open}", so the secret could go to any server. ` +
    `List where it may go under services.${id}.allowOrigins in the configuration.`
  );
}
