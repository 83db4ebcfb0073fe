import { ForbiddenError, InvalidInputError } from '../../../sdk/index.js';
import type { Config } from '../../config/config.js';
import { originOf } from '../../config/origins.js';

/** Throws unless the operator's rules let a call go there. With a `serviceId`, its `allowOrigins` count too. */
export function checkEgress(address: string, method: string | undefined, config: Config, serviceId?: string): void {
  const allowOrigins = serviceId === undefined ? undefined : config.service(serviceId).allowOrigins;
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
