import {
  ServiceError,
  type CatalogQuery,
  type ExactRow,
  type IServiceDescription,
  type IServiceManager,
  type Row,
  type ServiceCall,
} from '../../../sdk/index.js';
import type { Catalog } from '../catalog/catalog.js';
import type { Owner } from '../catalog/incumbents.js';
import { canonicalLocale } from '../descriptions/locales.js';
import type { Identities } from '../access/identity.js';
import type { Invoker } from '../invocation/invoker.js';
import { watchedManager } from '../invocation/own-work.js';
import type { Confinement } from '../permissions/confinement.js';
import { outlineOf } from './confined.js';

/** The catalog and the call pipeline, as one bundle is given them. */
export function createManager(
  catalog: Catalog,
  invoker: Invoker,
  identities: Identities,
  confinement: () => Confinement | undefined = () => undefined,
  consumer?: Owner,
): IServiceManager {
  const manager: IServiceManager = {
    async list(query: Partial<CatalogQuery> = {}): Promise<IServiceDescription[]> {
      const locale = canonicalLocale(query.locale ?? 'en') ?? 'en';
      const own = confinement();
      // The error for an unknown group would suggest others.
      const group = own ? undefined : query.group;
      const { services } = await catalog.list({ ...query, group, user: query.user ?? identities.nobody, locale });
      if (!own) return services.map(({ description }) => description);
      const { view } = catalog;
      return services
        .filter((each) => (query.group ?? each.group) === each.group)
        .filter(
          ({ entry, description }) => view.isOwn(entry, own, view.config) || own.allows('services', description.id),
        )
        .map(({ description }) => outlineOf(description));
    },

    async invoke(serviceId: string, inputs: Readonly<Record<string, unknown>>, call?: ServiceCall): Promise<Row> {
      if (call && typeof call.callId !== 'string')
        throw new TypeError(
          'The call that invoke() was given has no callId. Pass the whole call, or deriveCall(call, changes).',
        );
      call?.signal?.throwIfAborted();
      const parent = call && invoker.callOf(call);
      const own = confinement();
      // A confined bundle's word counts for nothing: the id of a running call is its proof that it serves that user.
      const outer = own ? { signal: call?.signal } : call;
      const user = parent?.request.user ?? (own ? undefined : call?.user) ?? identities.nobody;
      return await invoker.invokeNested(serviceId, inputs, user, parent, outer, { by: own && [own], from: consumer });
    },

    async invokeExactly(serviceId, inputs, call, { undoes = false } = {}): Promise<ExactRow> {
      const parent = invoker.callOf(call);
      if (!parent) throw new ServiceError('TIMEOUT', 'The call has already ended.', { mayHaveChanged: false });
      const own = confinement();
      const manner = {
        jsonAsText: true,
        keepsNulls: true,
        undoes: undoes && parent.awaitsUndo,
        by: own && [own],
        from: consumer,
      };
      return await invoker.invokeNested(
        serviceId,
        inputs,
        parent.request.user,
        parent,
        { signal: call.signal },
        manner,
      );
    },

    catalogChanged(): void {
      void catalog.codedSources.askAgain();
      catalog.changed.notify();
    },
  };
  return Object.freeze(watchedManager(manager));
}
