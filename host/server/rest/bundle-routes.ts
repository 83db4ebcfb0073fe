import type { FastifyInstance, FastifyRequest } from 'fastify';
import { decodeText, ServiceError } from '../../../sdk/index.js';
import type { Subject } from '../../reporting/problems.js';
import { didYouMean } from '../../reporting/suggest.js';
import { TeamRights } from '../../services/access/team-rights.js';
import { whyFixed } from '../../services/deploy/placing.js';
import type { LogPage } from '../../services/observe/recent-lines.js';
import { explain, type Explanation } from '../../services/observe/why.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { TeamView } from '../../services/teams/team-view.js';
import { actorOf, forAdmins, forMembers, queryCount, queryFlag } from '../http/caller.js';
import type { HostStatus } from '../schemas/answers.js';
import type { KeptVersions } from '../schemas/bundle-answers.js';

const LONGEST_README = 100_000;

export interface Named {
  Params: { name: string };
}

export const viewFor = ({ user }: FastifyRequest, layer: ServiceLayer): TeamView =>
  new TeamView(new TeamRights(user, layer.config().teams), layer.framework);

/** The bundles and loose files that a name may mean, and that the user may see. Throws if there is none. */
export function meaningsFor({ rights }: TeamView, name: string, layer: ServiceLayer): Subject[] {
  const subjects = layer.versions.meanings(name).filter((subject) => rights.sees(subject));
  if (subjects.length === 0) throw rights.notTheirs(name);
  return subjects;
}

/** The suggestions that an admin gets for an unknown name may be other teams' names. */
export function withOwnSuggestions(error: unknown, view: TeamView, name: string): never {
  const isUnknown = error instanceof ServiceError && error.code === 'NOT_FOUND';
  throw isUnknown && !view.rights.user.admin ? view.notFound(name) : error;
}

/** What runs, and why not. Admins see all of it, and members what is their team's. */
export function addBundleRoutes(app: FastifyInstance, layer: ServiceLayer): void {
  const { versions, recentLines, catalog } = layer;
  app.get('/api/bundles', forMembers, (request): HostStatus => {
    const view = viewFor(request, layer);
    return { bundles: view.bundles(), problems: view.problems(layer.problems()) };
  });

  for (const action of ['start', 'stop'] as const) {
    app.post<Named>(`/api/bundles/:name/${action}`, forMembers, async (request) => {
      const name = versions.bundleCalled(request.params.name);
      const view = viewFor(request, layer);
      if (!view.seesBundle(name)) throw view.rights.notTheirs(name);
      const status = await layer.stops.set(name, action === 'stop');
      if (!status) {
        const names = view.bundles().map((bundle) => bundle.name);
        const remedy = didYouMean(name, names) || ' GET /api/bundles lists them.';
        throw new ServiceError('NOT_FOUND', `There is no bundle "${name}".${remedy}`);
      }
      const fields = { bundle: name, user: request.user.id, requestId: request.id };
      layer.log.info(`Bundle "${name}" was told to ${action}`, fields);
      layer.audit.record(
        { ...actorOf(request), action, subject: name, outcome: 'OK' },
        view.rights.teams.ofBundle(name),
      );
      return view.bundle(status);
    });
  }

  app.get<Named>('/api/bundles/:name/history', forMembers, async (request): Promise<KeptVersions> => {
    const [{ name }, view] = [request.params, viewFor(request, layer)];
    const { subject, versions: kept } = await versions
      .history(name, meaningsFor(view, name, layer))
      .catch((error) => withOwnSuggestions(error, view, name));
    const whyNoRollback = await whyFixed(subject, layer.deployer.folder, layer.framework);
    return { versions: kept, whyNoRollback: whyNoRollback && view.text(whyNoRollback) };
  });

  app.get('/api/removed', forMembers, async (request): Promise<{ removed: Subject[] }> => {
    const { rights } = viewFor(request, layer);
    const removed = await layer.framework.history.removed();
    return { removed: removed.filter((subject) => rights.sees(subject) && !versions.exists(subject)) };
  });

  app.get<Named>('/api/bundles/:name/readme', forMembers, (request): { text: string } => {
    const [{ name }, view] = [request.params, viewFor(request, layer)];
    if (!view.seesBundle(name)) throw view.rights.notTheirs(name);
    const { table } = layer.framework;
    const candidate = table.selection.candidates.get(name);
    if (!candidate) return withOwnSuggestions(versions.notFound(name), view, name);
    const files = (table.running(name) ?? candidate.generation)?.source.files ?? [];
    const [, bytes] = [...files].find(([file]) => /^readme(?:\.(?:md|markdown|txt))?$/i.test(file)) ?? [];
    return { text: bytes ? decodeText(bytes).slice(0, LONGEST_README) : '' };
  });

  app.get<Named>('/api/bundles/:name/logs', forMembers, (request): LogPage => {
    const [{ name }, view] = [request.params, viewFor(request, layer)];
    const subject = meaningsFor(view, name, layer).find((each) => recentLines.has(each) || versions.exists(each));
    if (!subject) return withOwnSuggestions(versions.notFound(name), view, name);
    return view.texts(recentLines.of(subject, queryCount(request, 'after', 16)));
  });

  app.post<Named>('/api/bundles/:name/approve', forAdmins, async (request) => {
    const [{ name }, { user, id }] = [request.params, request];
    const outcome = await versions.approve(name, user.id);
    layer.log.info(`The update of "${name}" was approved`, { user: user.id, requestId: id });
    const team = layer
      .config()
      .teams.of({ kind: layer.framework.bundle(outcome.name) ? 'bundle' : 'file', name: outcome.name });
    layer.audit.record({ ...actorOf(request), action: 'approve', subject: name, outcome: 'OK' }, team);
    return outcome;
  });

  app.get<{ Params: { id: string } }>('/api/services/:id/usage', forMembers, async (request) => {
    const [{ id }, { user }] = [request.params, request];
    const query = { user, locale: 'en' };
    const entry = user.admin ? undefined : (await catalog.locate(id, query)).entry;
    new TeamRights(user, layer.config().teams).assertSeesService(id, entry);
    const callers = layer.usage.callersOf(id);
    // A service that has gone still shows who relied on it.
    if (callers.length === 0 && !entry) await catalog.describe(id, query);
    return { callers, recent: queryFlag(request, 'recent') ? layer.usage.recent.of(id, Date.now()) : undefined };
  });

  app.get<Named>('/api/why/:name', forMembers, async (request): Promise<Explanation> => {
    const { user, params } = request;
    const name = versions.bundleCalled(params.name);
    if (user.admin) return explain(name, user, layer);
    const view = viewFor(request, layer);
    meaningsFor(view, name, layer);
    const { entry } = await catalog.locate(name, { user, locale: 'en' }).catch(() => ({ entry: undefined }));
    const seesService = entry !== undefined && view.rights.isWithin(view.rights.teams.ofService(entry));
    const whole = await explain(name, user, layer, (bundle) => view.seesBundle(bundle)).catch((error) =>
      withOwnSuggestions(error, view, name),
    );
    const subjects = view.diagnoses(whole.subjects, seesService);
    if (subjects.length === 0) throw view.notFound(name);
    return { name, subjects, failures: seesService ? view.texts(whole.failures) : [] };
  });
}
