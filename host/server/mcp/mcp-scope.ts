import type { FastifyReply } from 'fastify';
import type { ListedService } from '../../services/catalog/catalog.js';
import { searchByWords } from '../../services/catalog/word-search.js';
import type { CallRequest } from '../../services/invocation/call.js';
import type { ServiceLayer } from '../../services/service-layer.js';
import { callerOf, queryChoice, queryFlag, queryText, queryTexts } from '../http/caller.js';

/** Who asks, for which part of the catalog, and in what form. It all stands in the address. */
export interface McpCaller {
  readonly caller: Omit<CallRequest, 'serviceId' | 'inputs'> & Required<Pick<CallRequest, 'share'>>;
  /** None means all. */
  readonly groups: readonly string[];
  readonly text?: string;
  readonly readsOnly: boolean;
  /** It gets three tools that find and call services, in place of a tool for each. */
  readonly searches: boolean;
  /** It closes early if the client hangs up. */
  readonly response: FastifyReply['raw'];
}

export function mcpCallerOf(reply: FastifyReply): McpCaller {
  const { request } = reply;
  const typed = queryFlag(request, 'typed');
  return {
    caller: Object.assign(callerOf(request), {
      typed,
      keepsNulls: typed,
      share: () => reply.server.flow.shareOf(reply),
    }),
    groups: queryTexts(request, 'group'),
    text: queryText(request, 'text'),
    readsOnly: queryChoice(request, 'effect', ['read']) !== undefined,
    searches: queryChoice(request, 'tools', ['search']) !== undefined,
    response: reply.raw,
  };
}

export const isBounded = ({ groups, text, readsOnly }: McpCaller): boolean =>
  groups.length > 0 || text !== undefined || readsOnly;

/** Whether the address takes in a service, its words aside. */
export const hasPlace = (
  { group, description }: Pick<ListedService, 'group' | 'description'>,
  { groups, readsOnly }: McpCaller,
): boolean => (groups.length === 0 || groups.includes(group)) && (!readsOnly || description.effect === 'read');

/** Those of `services` that the address takes in. */
export function withinScope(services: readonly ListedService[], asker: McpCaller): readonly ListedService[] {
  const fitting = services.filter((service) => hasPlace(service, asker));
  return searchByWords(fitting, asker.text ?? '', asker.caller.locale);
}

/** The services in scope that the caller may both discover and invoke. */
export async function callable(asker: McpCaller, layer: ServiceLayer): Promise<readonly ListedService[]> {
  const { user, locale } = asker.caller;
  const groups = asker.groups.length > 0 ? asker.groups : [undefined];
  const listings = await Promise.all(groups.map((group) => layer.catalog.list({ user, locale, group })));
  return withinScope(
    listings.flatMap(({ services }) => services.filter(({ mayInvoke }) => mayInvoke)),
    asker,
  );
}
