import { randomUUID } from 'node:crypto';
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
      call?.signal?.throwIfAborted();
      const parent = call && invoker.callOf(call);
      const request = {
        serviceId: String(serviceId),
        inputs: inputs ?? {},
        user: parent?.request.user ?? call?.user ?? identities.nobody,
        locale: call?.locale ?? 'en',
        requestId: call?.requestId ?? randomUUID(),
        traceparent: call?.traceparent,
        tracestate: call?.tracestate,
        headers: parent?.request.headers,
        // A login that was meant for the outer service's own realm goes no further.
        supplied: parent?.entry?.description.credentials ? undefined : parent?.request.supplied,
      };
      const signal = call?.signal instanceof AbortSignal ? call.signal : undefined;
      const outcome = await invoker.start(request, parent, signal).outcome;
      if (outcome.error) throw outcome.error;
      return outcome.outputs;
    },

    catalogChanged: (): void => catalog.changed.notify(),
  });
}
