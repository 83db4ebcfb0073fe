import type { FastifyInstance } from 'fastify';
import { localize, type IServiceParameter } from '../../../sdk/index.js';
import type { ListedService } from '../../services/catalog/catalog.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { assertMayBrowse } from '../../services/access/rights.js';
import { localeOf, queryChoice, queryCount, queryFlag, queryText } from '../http/caller.js';

const DEFAULT_LIMIT = 200;

export interface ServiceSummary {
  readonly id: string;
  readonly name: string;
  readonly description: string;
  readonly group: string;
  readonly status: 'available' | 'unavailable';
  readonly reason?: string;
}

export interface ParameterSummary extends Omit<IServiceParameter, 'name' | 'description' | 'parameters'> {
  readonly name: string;
  readonly description: string;
  readonly parameters: readonly ParameterSummary[];
}

export interface ServiceDetail extends ServiceSummary {
  readonly inputs: readonly ParameterSummary[];
  readonly outputs: readonly ParameterSummary[];
}

function summarize(
  { description: { id, description, defaultLocale }, name, group, reason }: ListedService,
  locale: string,
): ServiceSummary {
  const status = reason === undefined ? 'available' : 'unavailable';
  return { id, name, description: localize(description, locale, defaultLocale), group, status, reason };
}

/** A service with its inputs and outputs; never its constants or mappings, which hold secrets. */
export function detailOf(listed: ListedService, locale: string): ServiceDetail {
  const { inbound, outbound, defaultLocale } = listed.description;
  const show = ({
    id,
    name,
    description,
    type,
    mandatory,
    advanced,
    parameters,
  }: IServiceParameter): ParameterSummary => ({
    id,
    name: localize(name, locale, defaultLocale) || id,
    description: localize(description, locale, defaultLocale),
    type,
    mandatory,
    advanced,
    parameters: parameters.map(show),
  });
  return { ...summarize(listed, locale), inputs: inbound.parameters.map(show), outputs: outbound.parameters.map(show) };
}

export function addCatalogRoutes(app: FastifyInstance, { catalog, config }: ServiceLayer): void {
  app.get('/api/groups', async (request) => ({
    groups: await catalog.groups({ user: request.user, locale: localeOf(request) }),
  }));

  app.get('/api/services', async (request) => {
    const { user } = request;
    assertMayBrowse(user, config());
    const locale = localeOf(request);
    const [offset, limit] = [queryCount(request, 'offset') ?? 0, queryCount(request, 'limit') ?? DEFAULT_LIMIT];
    const { services, warnings } = await catalog.list({
      user,
      locale,
      group: queryText(request, 'group'),
      text: queryText(request, 'text'),
      includeDescription: queryFlag(request, 'includeDescription'),
      status: queryChoice(request, 'status', ['available', 'unavailable', 'all']),
    });
    const page = services.slice(offset, offset + limit).map((each) => summarize(each, locale));
    return { services: page, total: services.length, warnings };
  });

  app.get<{ Params: { id: string } }>('/api/services/:id', async (request) => {
    const locale = localeOf(request);
    return detailOf(await catalog.describe(request.params.id, { user: request.user, locale }), locale);
  });
}
