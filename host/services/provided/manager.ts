import type { CatalogQuery, IServiceDescription, IServiceManager, Row, ServiceCall } from '../../../sdk/index.js';
import type { Catalog } from '../catalog/catalog.js';
import { canonicalLocale } from '../descriptions/locales.js';
import type { Identities } from '../access/identity.js';
import type { Invoker } from '../invocation/invoker.js';

/** The catalog and the call pipeline, as bundles are given them. */
export function createManager(catalog: Catalog, invoker: Invoker, identities: Identities): IServiceManager {
  return Object.freeze({
    async list(query: Partial<CatalogQuery> = {}): Promise<IServiceDescription[]> {
      const locale = canonicalLocale(query.locale ?? 'en') ?? 'en';
      const { services } = await catalog.list({ ...query, user: query.user ?? identities.nobody, locale });
      return services.map(({ description }) => description);
    },

    async invoke(serviceId: string, inputs: Readonly<Record<string, unknown>>, call?: ServiceCall): Promise<Row> {
      if (call && typeof call.callId !== 'string')
        throw new TypeError(
          'The call that invoke() was given has no callId. Pass the whole call, or deriveCall(call, changes).',
        );
      call?.signal?.throwIfAborted();
      const parent = call && invoker.callOf(call);
      const user = parent?.request.user ?? call?.user ?? identities.nobody;
      return await invoker.invokeNested(serviceId, inputs, user, parent, call);
    },

    catalogChanged: (): void => catalog.changed.notify(),
  });
}
