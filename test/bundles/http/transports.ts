import { ErrorSupportTransport } from '../../../bundles/http/error-support-transport.js';
import { HttpTransport } from '../../../bundles/http/http-transport.js';
import { activated, callWith } from '../calls.js';

const PROXY_VARIABLE = /_proxy$/i;

// Whatever the machine has set, these tests talk straight to their own servers unless they name a proxy.
beforeEach(() => {
  for (const name of Object.keys(process.env)) if (PROXY_VARIABLE.test(name)) delete process.env[name];
});

const runner = (transport) => (url, parameters, overrides) =>
  transport.run(callWith({ 'request-url': url, ...parameters }, overrides));

export const httpTransport = (properties) => activated(new HttpTransport(), properties);

/** Gives `run(url, parameters, overrides)` on a new plain transport. */
export const plain = (properties) => runner(httpTransport(properties));

export const withErrorSupport = () => runner(Object.assign(new ErrorSupportTransport(), { http: httpTransport() }));
