import { ServiceError, type ErrorCode, type IServiceDescription, type IUser } from '../../../sdk/index.js';
import type { Config, ServiceSettings } from '../../config/config.js';
import type { AccessRule } from '../../config/schema.js';
import { GENERAL } from '../descriptions/model.js';

export interface Rights {
  readonly discover: boolean;
  readonly invoke: boolean;
}

interface GroupedService {
  readonly description: Pick<IServiceDescription, 'id' | 'adminOnly'>;
  readonly groupId: string;
  /** For an instance's service: how the bundle gave it. */
  readonly written?: GroupedService['description'];
  readonly writtenGroupId?: string;
}

const ALL: Rights = { discover: true, invoke: true };

const both = (a: Rights, b: Rights): Rights => ({ discover: a.discover && b.discover, invoke: a.invoke && b.invoke });

function allows({ users, groups, special }: AccessRule, user: IUser): boolean {
  if (special?.includes('anonymous')) return true;
  if (user.anonymous) return false;
  return (
    special?.includes('all-authenticated') === true ||
    users?.includes(user.id) === true ||
    groups?.some((group) => user.groups.includes(group)) === true
  );
}

/** Only rules that name it or its group open an admin's service: those for "*" and `general` were meant for others. */
function namingRules(
  id: string,
  groupId: string,
  { data: { services, groups } }: Config,
): Pick<ServiceSettings, keyof Rights> {
  return {
    ...(groupId !== GENERAL && Object.hasOwn(groups, groupId) && groups[groupId]),
    ...(Object.hasOwn(services, id) && services[id]),
  };
}

/** The one place that decides who may see and call a service. Admins may do both. */
export function rightsOf(user: IUser, service: GroupedService, config: Config): Rights {
  if (user.admin) return ALL;
  const now = rightsUnder(config, user, service);
  const before = config.lapsing && rightsUnder(config.lapsing, user, service);
  return before ? both(now, before) : now;
}

/** Giving a bundle instances must not open what a rule has closed, so that holds until the new names have a rule. */
function rightsUnder(config: Config, user: IUser, service: GroupedService): Rights {
  const { description, groupId, written, writtenGroupId = GENERAL } = service;
  const own = rightsByName(config, user, service);
  if (!written) return own;
  const hasRule = (id: string, group: string): boolean => {
    const { discover, invoke } = namingRules(id, group, config);
    return (discover ?? invoke) !== undefined;
  };
  if (hasRule(description.id, groupId) || !hasRule(written.id, writtenGroupId)) return own;
  return both(own, rightsByName(config, user, { description: written, groupId: writtenGroupId }));
}

function rightsByName(config: Config, user: IUser, { description, groupId }: GroupedService): Rights {
  const { id, adminOnly } = description;
  const rules = adminOnly ? namingRules(id, groupId, config) : config.service(id, groupId);
  const discover = rules?.discover ? allows(rules.discover, user) : !adminOnly && !user.anonymous;
  return { discover, invoke: rules?.invoke ? allows(rules.invoke, user) : discover };
}

/** Up to 50 services that anybody may call, and that no `discover` rule hides. */
export function openToAll<Service extends GroupedService>(all: Iterable<Service>, config: Config): Service[] {
  const rules = [...Object.values(config.data.services), ...Object.values(config.data.groups)];
  if (!rules.some(({ discover, invoke = discover }) => invoke?.special?.includes('anonymous'))) return [];
  const anybody = { id: 'anonymous', groups: [], admin: false, anonymous: true };
  const open: Service[] = [];
  for (const service of all) {
    const { discover, invoke } = rightsOf(anybody, service, config);
    const isHidden = !discover && config.service(service.description.id, service.groupId).discover !== undefined;
    if (invoke && !isHidden && open.push(service) === 50) break;
  }
  return open;
}

/** Whether the operator lets a service with these settings call another for anybody. */
export const fronts = ({ mayInvoke = [] }: ServiceSettings, id: string): boolean =>
  mayInvoke.some((name) => (name.endsWith('*') ? id.startsWith(name.slice(0, -1)) : name === id));

export function unauthenticated(): ServiceError {
  return new ServiceError(
    'UNAUTHENTICATED',
    'This needs a signed-in user. Send a token as "Authorization: Bearer TOKEN".',
  );
}

/** The remedy is to list the catalog. The message says how over HTTP; another protocol adds its own way to `detail`. */
export class UnknownServiceError extends ServiceError {
  readonly #detail: string;

  constructor(code: ErrorCode, detail: string) {
    super(code, `${detail} GET /api/services lists them.`);
    // Bundles and embedding programs know it as a plain ServiceError.
    this.name = ServiceError.name;
    this.#detail = detail;
  }

  /** The cause, without the remedy. */
  get detail(): string {
    return this.#detail;
  }
}

/** The same answer for a service that does not exist and one that the caller may not know of. */
export function notFound(id: string, user: IUser, suggestion: string): ServiceError {
  if (user.anonymous && !user.admin) return unauthenticated();
  const detail = `There is no service "${id}".`;
  return suggestion
    ? new ServiceError('SERVICE_NOT_FOUND', detail + suggestion)
    : new UnknownServiceError('SERVICE_NOT_FOUND', detail);
}

export function mayNotInvoke(id: string, user: IUser): ServiceError {
  if (user.anonymous) return unauthenticated();
  return new ServiceError(
    'FORBIDDEN',
    `"${user.id}" may not call "${id}". An operator can allow it under services.${id}.invoke.`,
  );
}

/** A caller who is not signed in may list the catalog only if some rule shows them something. */
export function assertMayBrowse(user: IUser, config: Config): void {
  if (user.admin || !user.anonymous) return;
  const rules = [...Object.values(config.data.services), ...Object.values(config.data.groups)];
  if (!rules.some(({ discover }) => discover?.special?.includes('anonymous'))) throw unauthenticated();
}

export function assertAdmin(user: IUser): void {
  if (user.admin) return;
  throw user.anonymous
    ? unauthenticated()
    : new ServiceError('FORBIDDEN', `This is for admins, and "${user.id}" is not one.`);
}
