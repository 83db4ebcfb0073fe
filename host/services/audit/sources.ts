// What calls, deployments and edits of the configuration leave in the audit.
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/config.js';
import { isRefusal } from '../invocation/error-codes.js';
import type { EndedCall } from '../invocation/invoker.js';
import type { EndedOrder } from '../deploy/deployer.js';
import type { Audit } from './audit.js';

const MOST_KEYS = 200;
/** Deeper names are a component's or a policy's own, and may be values. */
const DEEPEST_KEY = 3;

export function auditCall(audit: Audit, { call, error }: EndedCall): void {
  const { serviceId: subject, user, requestId } = call.request;
  const isRefused = error !== undefined && isRefusal(error.code);
  if (call.changes.effect === 'read' && (call.authorised ? error?.code !== 'FORBIDDEN' : !isRefused)) return;
  let top = call;
  while (top.parent) top = top.parent;
  const { via = 'code', address } = top.request.origin ?? {};
  audit.record(
    {
      user: user.id,
      action: isRefused ? 'refusal' : 'call',
      subject,
      outcome: error?.code ?? 'OK',
      requestId,
      via: call.parent ? 'service' : via,
      address,
    },
    call.entry ? call.config.teams.ofService(call.entry) : call.config.teams.ownerOf(subject),
  );
}

export function auditOrder(audit: Audit, { order, outcome }: EndedOrder, { teams }: Config): void {
  const { by: user, verb, target, requestId, origin, dryRun } = order;
  if (dryRun) return;
  const action = verb === 'rolled back' ? 'rollback' : 'deploy';
  const removed = verb === 'undeployed' || undefined;
  audit.record(
    { user, action, subject: target.label, outcome, requestId, ...origin, removed },
    teams.of(target.subject),
  );
}

const isSection = (value: unknown): value is Record<string, unknown> | undefined =>
  value === undefined || (typeof value === 'object' && value !== null && !Array.isArray(value));

function changedKeys(before: unknown, after: unknown, path: readonly string[] = []): string[] {
  if (isDeepStrictEqual(before, after)) return [];
  if (path.length === DEEPEST_KEY || !isSection(before) || !isSection(after)) return [path.join('.')];
  const below = Object.keys({ ...before, ...after }).flatMap((key) =>
    changedKeys(before?.[key], after?.[key], [...path, key]),
  );
  return below.length > 0 ? below : [path.join('.')];
}

export function auditEdit(audit: Audit, location: string, before: Config, after: Config): void {
  const keys = changedKeys({ ...before.data, lapsing: undefined }, { ...after.data, lapsing: undefined }).slice(
    0,
    MOST_KEYS,
  );
  if (keys.length > 0)
    audit.record({ user: 'host', action: 'configure', subject: location, outcome: 'OK', via: 'file', keys });
}
