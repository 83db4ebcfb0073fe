// What it means to services that some bundles wait for the store. A provider tells its id only once it runs.
import type { BundleStatus, Instance } from '../../framework/index.js';

/** It names no bundle, since any caller may read it. */
export const WAIT_FOR_STORE =
  'Bundles wait until this host has read its store, which tells whether they are stopped. They start by themselves ' +
  'when it is back. An admin can run one now with "plugbay start NAME".';

/** Why a service must wait for a provider: it is missing, or is a shipped one that gives way to a user's own. */
export function whyAwaited(
  awaited: readonly BundleStatus[],
  kind: 'IServiceTransport' | 'IServiceCredentialsProvider' | 'IServiceCallInterceptor',
  title: string,
  provider?: Instance,
): string | undefined {
  if (provider && !(provider.component.runnable.shipped && provider.component.ranking < 0)) return undefined;
  const mayHaveIt = ({ confined, components }: BundleStatus): boolean =>
    !(provider && confined) && components.some(({ provides }) => provides.includes(kind));
  return awaited.some(mayHaveIt) ? `Its ${title} may be in a bundle that waits. ${WAIT_FOR_STORE}` : undefined;
}
