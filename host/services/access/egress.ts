import { ForbiddenError, InvalidInputError } from '../../../sdk/index.js';
import { memo } from '../../async/memo.js';
import type { Config } from '../../config/config.js';
import { originOf, urlsIn } from '../../config/origins.js';

/** Throws unless the operator's rules let a call go there. With a `service`, its `allowOrigins` count too. */
export function checkEgress(
  address: string,
  method: string | undefined,
  config: Config,
  service?: { readonly id: string; readonly groupId?: string },
): void {
  if (config.lapsing) checkEgress(address, method, config.lapsing, service);
  const serviceId = service?.id;
  const allowOrigins = service && config.service(service.id, service.groupId).allowOrigins;
  const rules = config.data.egress?.allow;
  if (!allowOrigins && !rules) return;
  const url = URL.parse(address);
  if (!url?.host)
    throw new InvalidInputError('The address of the call is not a URL with a host, so it cannot be allowed.');
  if (allowOrigins && !allowOrigins.some((pattern) => config.matchesOrigin(pattern, url))) {
    throw new ForbiddenError(
      `"${serviceId}" may not call ${originOf(url)}. An operator can add it to services.${serviceId}.allowOrigins.`,
    );
  }
  const verb = method?.toUpperCase();
  const allowed = rules?.some(
    ({ origin, methods }) =>
      config.matchesOrigin(origin, url) &&
      (verb === undefined || !methods || methods.some((each) => each.toUpperCase() === verb)),
  );
  if (allowed === false) {
    const what = verb === undefined ? 'Calls' : `${verb} requests`;
    throw new ForbiddenError(`${what} to ${originOf(url)} are not allowed. An operator can add that to egress.allow.`);
  }
}

/** By connection, the addresses that last passed. Nearly every call has the same. */
const passed = new WeakMap<Config, Map<string, string>>();

/** Throws unless every address is at the connection's own origin, which is the only place that its login may go. */
export function checkLoginStaysHome(addresses: readonly string[], connection: string, config: Config): void {
  const [known, key] = [memo(passed, config, () => new Map()), JSON.stringify(addresses)];
  if (known.get(connection) === key) return;
  const homes = urlsIn(config.connectionUrl(connection) ?? '').flatMap((url) => (url ? originOf(url) : []));
  for (const url of addresses.flatMap(urlsIn)) {
    if (url && homes.some((home) => config.matchesOrigin(home, url))) continue;
    throw new ForbiddenError(
      `The login of the connection "${connection}" goes only to its own url, and this call goes to ` +
        `${url ? originOf(url) : 'another address'}. Read the address as connection:${connection}, or use another login.`,
    );
  }
  known.set(connection, key);
}
