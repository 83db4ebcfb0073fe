import type { FastifyRequest } from 'fastify';
import { InvalidInputError, type CallStep, type IUser } from '../../../sdk/index.js';
import type { AuditEvent } from '../../services/audit/audit.js';
import { canonicalLocale } from '../../services/descriptions/locales.js';
import type { CallRequest } from '../../services/invocation/call.js';
import { isTraceparent, isTracestate } from '../../services/invocation/spans.js';

declare module 'fastify' {
  interface FastifyRequest {
    user: IUser;
    knownRoute: FastifyRequest['routeOptions'] | undefined;
    /** Set once a call for this request has succeeded and may have changed something: the calls that it made. */
    changedBy: readonly CallStep[] | undefined;
  }
  interface FastifyContextConfig {
    /**
     * Who may use a route. If absent, the caller is identified and the services layer decides.
     * - `probe`: anyone, under any host name.
     * - `open`: anyone.
     * - `browse`: whoever may list the catalog.
     * - `metrics`: admins, and whoever the configuration lets read the metrics.
     * - `admin`: admins.
     * - `member`: admins, and the members of any team. The route shows each member only what is their team's.
     * - `deploy`: the same, if the host has teams.
     */
    access?: 'probe' | 'open' | 'browse' | 'admin' | 'metrics' | 'member' | 'deploy';
    /** The route reads its body itself, as a stream of bytes. */
    streamsBody?: boolean;
  }
}

export const forAdmins = { config: { access: 'admin' } } as const;
export const forMembers = { config: { access: 'member' } } as const;

/** Fastify makes `routeOptions` anew each time that it is read. */
export const optionsOf = (request: FastifyRequest): FastifyRequest['routeOptions'] =>
  (request.knownRoute ??= request.routeOptions);

/** A query parameter. An empty one counts as absent, as forms send it. */
export function queryText(request: FastifyRequest, name: string): string | undefined {
  const value = (request.query as Record<string, string | string[] | undefined>)[name];
  if (Array.isArray(value)) throw new InvalidInputError(`The query gives "${name}" more than once. Give it once.`);
  return value === '' ? undefined : value;
}

/** A query parameter that may be given several times, without repeats and empty ones. */
export function queryTexts(request: FastifyRequest, name: string): string[] {
  const given = (request.query as Record<string, string | string[] | undefined>)[name] ?? [];
  return [...new Set(typeof given === 'string' ? [given] : given)].filter((text) => text !== '');
}

export function queryChoice<const Choice extends string>(
  request: FastifyRequest,
  name: string,
  choices: readonly Choice[],
): Choice | undefined {
  const text = queryText(request, name)?.toLowerCase();
  if (text === undefined || choices.includes(text as Choice)) return text as Choice | undefined;
  throw new InvalidInputError(`The query's "${name}" must be one of: ${choices.join(', ')}.`);
}

export const queryFlag = (request: FastifyRequest, name: string): boolean =>
  queryChoice(request, name, ['true', 'false']) === 'true';

export function queryCount(request: FastifyRequest, name: string, mostDigits = 9): number | undefined {
  const text = queryText(request, name);
  if (text === undefined || (/^\d+$/.test(text) && text.length <= mostDigits))
    return text === undefined ? undefined : Number(text);
  throw new InvalidInputError(`The query's "${name}" must be a whole number, 0 or more.`);
}

function preferredLocale(header: string): string {
  const wishes = header.split(',', 20).map((part) => {
    const [tag = '', ...parameters] = part.split(';');
    const quality = /q\s*=\s*([\d.]+)/i.exec(parameters.join(';'))?.[1];
    return { locale: canonicalLocale(tag.trim()), quality: Number(quality ?? 1) };
  });
  const usable = wishes.filter(({ locale, quality }) => locale !== undefined && quality > 0);
  return usable.sort((a, b) => b.quality - a.quality)[0]?.locale ?? 'en';
}

/** `?locale=`, else `Accept-Language`, else English. */
export function localeOf(request: FastifyRequest): string {
  const asked = queryText(request, 'locale');
  if (asked !== undefined) {
    const locale = canonicalLocale(asked);
    if (locale === undefined)
      throw new InvalidInputError('The query\'s "locale" is not a language tag. Give one such as en or fr-CA.');
    return locale;
  }
  const header = request.headers['accept-language'];
  return header === undefined ? 'en' : preferredLocale(header);
}

/** The `Idempotency-Key`. The header's standard puts it in quotes, and most clients leave them out. */
export const keyIn = (headers: CallRequest['headers']): string | undefined =>
  (headers?.['idempotency-key'] as string | undefined)?.replace(/^"(.*)"$/, '$1');

export const originOf = (request: FastifyRequest): NonNullable<CallRequest['origin']> => ({
  via: optionsOf(request).url === '/mcp' ? 'mcp' : 'rest',
  address: request.ip,
});

/** Who is behind a request, for the audit. */
export const actorOf = (request: FastifyRequest): Pick<AuditEvent, 'user' | 'requestId' | 'via' | 'address'> => ({
  // A token that was refused has left the request without a user.
  user: (request.user as IUser | null)?.id ?? 'anonymous',
  requestId: request.id,
  ...originOf(request),
});

/** What an HTTP request says about whoever makes a call. */
export function callerOf(request: FastifyRequest): Omit<CallRequest, 'serviceId' | 'inputs'> {
  const { headers, user, id: requestId } = request;
  const traceparent = isTraceparent(headers.traceparent) ? headers.traceparent : undefined;
  const tracestate = traceparent !== undefined && isTracestate(headers.tracestate) ? headers.tracestate : undefined;
  const onChanged = (steps: readonly CallStep[]): void => void (request.changedBy = steps);
  return {
    user,
    locale: localeOf(request),
    requestId,
    traceparent,
    tracestate,
    headers,
    onChanged,
    origin: originOf(request),
  };
}
