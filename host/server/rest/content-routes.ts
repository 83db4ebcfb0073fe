import path from 'node:path';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { isInside } from '../../framework/index.js';
import { keyOf } from '../../reporting/problems.js';
import { HOST_USER } from '../../services/access/identity.js';
import { rightsOf } from '../../services/access/rights.js';
import type { Listing } from '../../services/catalog/catalog.js';
import { ownerOf } from '../../services/catalog/entry.js';
import { dependentsOf } from '../../services/observe/dependents.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { forMembers, localeOf } from '../http/caller.js';
import type { Dependents, FileStatus, UsedService } from '../schemas/bundle-answers.js';
import { summarize } from '../schemas/service-detail.js';
import { meaningsFor, viewFor, withOwnSuggestions, type Named } from './bundle-routes.js';

/** The loose files, the services that a bundle or file brings, and what rests on a bundle. */
export function addContentRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const { framework, versions, catalog, usage, folders } = layer;
  const allServices = async (request: FastifyRequest): Promise<Listing['services']> =>
    (await catalog.list({ user: HOST_USER, locale: localeOf(request), status: 'all' })).services;

  app.get('/api/files', forMembers, async (request): Promise<{ files: FileStatus[] }> => {
    const view = viewFor(request, layer);
    const reasons = new Map<string | undefined, string | undefined>();
    for (const { entry, reason } of await allServices(request))
      if (reason === undefined || !reasons.has(entry.file)) reasons.set(entry.file, reason);
    const problems = new Map(framework.problems().map((problem) => [problem.location, problem]));
    const files = framework.files
      .locations()
      .filter((location) => view.rights.sees({ kind: 'file', name: location }))
      .sort()
      .map((location) => {
        const folder = folders.find((each) => isInside(each, path.resolve(location)));
        const name = folder === undefined ? location : path.relative(folder, location).replaceAll(path.sep, '/');
        const { message: error, heldBack, awaitsApproval } = problems.get(location) ?? {};
        const live = framework.files.live(location) !== undefined;
        return { name, location, live, unavailable: reasons.get(location), error, heldBack, awaitsApproval };
      });
    return view.texts({ files });
  });

  app.get<Named>('/api/bundles/:name/services', forMembers, async (request): Promise<{ services: UsedService[] }> => {
    const [{ name }, view] = [request.params, viewFor(request, layer)];
    const subject = meaningsFor(view, name, layer).find((each) => versions.exists(each));
    if (!subject) return withOwnSuggestions(versions.notFound(name), view, name);
    const services = (await allServices(request))
      .filter(({ entry }) => ownerOf(entry) === keyOf(subject))
      .map((each) => ({ ...summarize(each, localeOf(request)), callers: usage.callersOf(each.description.id) }));
    return view.texts({ services });
  });

  app.get<Named>('/api/bundles/:name/dependents', forMembers, async (request): Promise<Dependents> => {
    const [name, view] = [versions.bundleCalled(request.params.name), viewFor(request, layer)];
    if (!view.seesBundle(name)) throw view.rights.notTheirs(name);
    if (!framework.bundle(name)) return withOwnSuggestions(versions.notFound(name), view, name);
    const available = (await allServices(request)).filter(({ reason }) => reason === undefined);
    const config = layer.config();
    const dependents = dependentsOf(name, framework.bundles(), catalog.viewOf(framework.leases.snapshot), config);
    const affected = available.filter(({ entry }) => dependents.includes(entry));
    const bundles = dependents.bundles.filter((each) => view.seesBundle(each));
    const services = affected
      .filter(({ entry, owner }) => view.rights.isWithin(owner) || rightsOf(request.user, entry, config).discover)
      .map((each) => summarize(each, localeOf(request)));
    const unseen = { bundles: dependents.bundles.length - bundles.length, services: affected.length - services.length };
    return { bundles, services, unseen };
  });
}
